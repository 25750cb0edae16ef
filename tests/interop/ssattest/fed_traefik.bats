#!/usr/bin/env bats

load ../../e2e/common
load ../../e2e/ssattest/fed_common
load ../../e2e/ssattest/fed_proxy

has_routes() {
    [[ $(WITH=/dev/null call /skills/) == 401 ]]
}

prepare() {
    need_peer traefik
    need_root
    prepare_site
    make_certificate internal-ca internal-ca /CN=internal
    make_certificate fed internal-ca /CN=fed IP:127.0.0.1
    make_certificate proxy internal-ca /CN=traefik
    shipped fed-traefik.yml
    shipped fed-traefik-routes.yml
    serve ssattest fed serve --from-certificate --listen 127.0.0.1:9180 \
        --cert fed.crt --key fed.key --ca internal-ca.crt --proxy-name traefik
    background traefik --configFile=fed-traefik.yml >traefik.log 2>&1
    wait_until has_routes
}

@test "Traefik: only granted calls reach the service" {
    only_granted_calls_reach_the_service
}

@test "Traefik: a client that sends the trusted headers itself gains nothing" {
    sending_the_trusted_headers_gains_nothing
}

@test "Traefik: a grant for one resource opens no other" {
    a_grant_for_one_resource_opens_no_other
}
