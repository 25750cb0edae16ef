#!/usr/bin/env bats

load ../common
load fed_common
load fed_proxy

# As the unit starts it: in the proxy's group, with no capability, and unable to write to the store.
as_the_unit() {
    without_writing env -u KEDGE_RUN \
        setpriv --regid www-data --clear-groups --bounding-set -all --no-new-privs "$@"
}

prepare() {
    need_root
    need nginx curl openssl
    prepare_site
    shipped fed-nginx.conf
    cat >nginx.conf <<EOF
daemon off;
user www-data;
pid $PWD/nginx.pid;
events {}
http {
    access_log off;
    $(printf '%s_temp_path /run/nginx;\n' client_body proxy fastcgi uwsgi scgi)
    include $PWD/fed-nginx.conf;
}
EOF
    serve as_the_unit ssattest fed serve --from-certificate
    background nginx -e stderr -c "$PWD/nginx.conf" 2>nginx.log
    wait_until is_listening 8443
}

@test "nginx: only granted calls reach the service" {
    only_granted_calls_reach_the_service
}

@test "nginx: a client that sends the trusted headers itself gains nothing" {
    sending_the_trusted_headers_gains_nothing
}

@test "nginx: a grant for one resource opens no other" {
    a_grant_for_one_resource_opens_no_other
}
