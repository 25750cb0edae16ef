# shellcheck disable=SC2154 # bats sets stderr
load helpers

@test "keygen writes a key that openssl reads, for each algorithm, and never replaces one" {
    for alg in EdDSA ES256 RS256; do
        (umask 0 && ssattest keygen --out $alg.key --alg $alg >$alg.jwks)
        is "$(stat -c %a $alg.key)" 600
        is "$(jq -r '.keys[0] | [.alg, has("d")] | @csv' $alg.jwks)" "\"$alg\",false"
        openssl pkey -in $alg.key -check -pubout -out $alg.pub
        is "$(ssattest pubkey $alg.pub)" "$(<$alg.jwks)"
    done
    cp EdDSA.key before
    refuses 2 "File exists" ssattest keygen --out EdDSA.key
    cmp EdDSA.key before
    refuses 2 "not EdDSA, ES256 or RS256" ssattest keygen --out new.key --alg HS256
    refuses 2 "goes to a file" ssattest keygen --out -
}

@test "every form that openssl writes gives the same key" {
    make_key rsa 2048
    make_certificate rsa east "${LEAF[@]}"
    openssl rsa -in rsa.key -RSAPublicKey_out -out rsa.pkcs1 2>/dev/null
    is "$(ssattest pubkey rsa.pkcs1)" "$(ssattest pubkey rsa.key)"
    for form in -no_public '-conv_form compressed'; do
        read -ra options <<<"$form"
        openssl ec -in app.key "${options[@]}" -out bare.key 2>/dev/null
        is "$(ssattest pubkey bare.key)" "$(ssattest pubkey app.pem)"
    done
    for name in app rsa; do
        wanted=$(ssattest pubkey $name.key)
        openssl pkey -in $name.key -traditional -out old.key
        openssl pkey -in $name.key -pubout -text_pub >public.pem
        { openssl ecparam -name prime256v1 && cat old.key; } >with-parameters.key
        jq '.keys[0]' <<<"$wanted" >one.jwk
        sed 's/$/\r/' $name.key | iconv -t UTF-16 >windows.key
        for file in old.key public.pem with-parameters.key one.jwk windows.key $name.pem; do
            is "$(ssattest pubkey "$file")" "$wanted"
        done
    done
}

@test "keys that cannot be used are refused by name, and not quoted" {
    make_key weak 1024
    make_key big P-521
    make_key p384 P-384
    openssl pkey -in app.key -aes128 -passout pass:secret -out locked.key
    openssl pkey -in app.key -traditional -aes128 -passout pass:secret -out old-locked.key
    head -n 2 app.key >half.key
    sed 3d app.key >short.key
    refuses 2 "weak.key: this kind of key is not supported" ssattest pubkey weak.key
    refuses 2 "not supported" ssattest pubkey big.key
    refuses 2 "signs no token" ssattest pubkey p384.key
    refuses 2 "locked.key:1:1: the key is encrypted" ssattest pubkey locked.key
    refuses 2 "encrypted" ssattest pubkey old-locked.key
    refuses 2 "no END line" ssattest pubkey half.key
    refuses 2 "damaged" ssattest pubkey short.key
    lacks "$stderr" "$(sed -n 2p app.key)"
    refuses 2 "holds no private key" ssattest grant --key app.pem --module app.pem <sat
    jq '.keys += .keys' issuer.jwks >two.jwks
    refuses 2 "holds 2 keys" ssattest pubkey two.jwks
}

@test "a bundle may be a JWKS of many keys, a PEM key or several files" {
    ssattest keygen --out other.key >other.jwks
    openssl pkey -in issuer.key -pubout -out issuer.pub
    jq -s '{keys: ([{kty: "oct", k: "AA"}] + map(.keys[0] | .kid = "mine"))}' other.jwks \
        issuer.jwks >many.jwks
    ssattest verify --bundle many.jwks <sat
    ssattest verify --bundle issuer.pub <sat
    ssattest verify --bundle other.jwks --bundle east.pem --bundle issuer.jwks <sat
    denied "unknown issuer" ssattest verify --bundle other.jwks <sat
}

@test "a bundle with a domain vouches for that domain only" {
    ssattest verify --bundle east.example=issuer.jwks <sat
    ssattest verify --bundle spiffe://east.example=issuer.jwks <sat
    denied "for east.example" ssattest verify --bundle west.example=issuer.jwks <sat
    denied "for east.example" ssattest verify --bundle east.example.org=issuer.jwks <sat
    cp issuer.jwks a=b
    ssattest verify --bundle ./a=b <sat
    refuses 2 "trust domain" ssattest verify --bundle =issuer.jwks <sat
    refuses 2 "trust domain" ssattest verify --bundle East.example=issuer.jwks <sat
}

@test "what is no bundle is refused" {
    : >empty
    echo '{"keys": [}' >broken
    jq '.keys[0].use = "enc"' issuer.jwks >encryption.jwks
    jq '.keys[0].alg = "ES256"' issuer.jwks >mismatched.jwks
    for file in empty encryption.jwks mismatched.jwks; do
        refuses 2 "holds no usable root or key" ssattest verify --bundle $file <sat
    done
    refuses 2 "broken:1:11" ssattest verify --bundle broken <sat
    refuses 2 "is no CA" ssattest verify --bundle app.pem <sat
    refuses 2 "no PRIVATE KEY" ssattest verify --bundle issuer.key <sat
    refuses 2 "No such file" ssattest verify --bundle missing <sat
}

# issue_as NAME [CERTIFICATE]
issue_as() {
    ssattest issue --key "$1.key" ${2:+--cert "$2"} --subject "$APP" --holder app.pem --cap read \
        --mode overlay
}

@test "an issuer with a certificate chain counts only when it is named" {
    make_ca middle east
    make_svid signer middle "$ISSUER"
    cat signer.pem middle.pem >chain.pem
    issue_as signer chain.pem >sat
    is "$(ssattest verify --bundle east.pem --issuer "$ISSUER" <sat | jq -r .issuer)" "$ISSUER"
    denied "not a named issuer" ssattest verify --bundle east.pem <sat
    denied "not a named issuer" ssattest verify --bundle east.pem --issuer "$ISSUER/2" <sat
    denied "trusted root" ssattest verify --bundle west.pem --issuer "$ISSUER" <sat
    denied "no bundle has a root for the trust domain east.example" \
        ssattest verify --bundle west.example=east.pem --issuer "$ISSUER" <sat
    issue_as signer signer.pem >without-middle
    denied "trusted root" ssattest verify --bundle east.pem --issuer "$ISSUER" <without-middle
    forge sat app.key ES256 . >stolen-chain
    denied "signature is wrong" ssattest verify --bundle east.pem --issuer "$ISSUER" <stolen-chain
}

@test "a workload's SVID cannot pose as an issuer" {
    issue_as app app.pem >sat
    denied "$APP is not a named issuer" ssattest verify --bundle east.pem --issuer "$ISSUER" <sat
    forge sat app.key ES256 ".iss = \"$ISSUER\"" >lying
    denied "has the certificate of $APP" ssattest verify --bundle east.pem --issuer "$ISSUER" <lying
    make_svid signer app "$ISSUER"
    cat signer.pem app.pem >chain.pem
    issue_as signer chain.pem >sat
    denied "may not act as its CA" ssattest verify --bundle east.pem --issuer "$ISSUER" <sat
}

@test "an issuer from another trust domain is refused" {
    other=spiffe://west.example/issuer
    denied "cannot speak for the trust domain east.example" issue --issuer $other
    forge sat issuer.key EdDSA ".iss = \"$other\"" >foreign
    denied "cannot speak for the trust domain east.example" verify --issuer $other <foreign
    make_svid signer west "$ISSUER"
    issue_as signer signer.pem >sat
    denied "trusted root" ssattest verify --bundle east.example=east.pem \
        --bundle west.example=west.pem --issuer "$ISSUER" <sat
}

@test "in a SPIFFE bundle, use tells roots from keys" {
    make_svid signer east "$ISSUER"
    ssattest pubkey east.pem | jq --slurpfile jwt issuer.jwks \
        --arg der "$(openssl x509 -in east.pem -outform DER | base64 -w0)" '{
            spiffe_sequence: 1, spiffe_refresh_hint: 300,
            keys: [(.keys[0] | del(.alg, .kid) | .use = "x509-svid" | .x5c = [$der]),
                   ($jwt[0].keys[0] | del(.alg) | .use = "jwt-svid")]}' >spiffe.json
    ssattest verify --bundle spiffe.json <sat
    issue_as signer signer.pem | ssattest verify --bundle spiffe.json --issuer "$ISSUER"
    issue_as east >by-the-root
    denied "unknown issuer" ssattest verify --bundle spiffe.json <by-the-root
    denied "unknown issuer" ssattest verify --bundle east.pem <by-the-root
}
