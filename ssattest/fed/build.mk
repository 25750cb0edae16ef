ssattest_DATA += $(addprefix ssattest/fed/,fed-nginx.conf fed-traefik.yml fed-traefik-routes.yml)

TEST_PACKAGES += sqlite3
UNPACKED_PACKAGES += nginx
