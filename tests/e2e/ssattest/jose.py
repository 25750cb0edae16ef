#!/usr/bin/python3
"""Tokens as another JOSE library sees and makes them.

jose.py verify JWKS < token           prints the claims
jose.py sign KEY ALG HEADER < claims  prints a token; HEADER is a JSON object
jose.py flip < token                  the other valid ES256 signature
"""
import json
import sys

import jwt
from jwt.utils import base64url_decode, base64url_encode

P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


def verify(path):
    token = sys.stdin.read().strip()
    with open(path) as file:
        document = json.load(file)
    key = jwt.PyJWKSet.from_dict(document)[jwt.get_unverified_header(token)["kid"]]
    return json.dumps(jwt.decode(token, key.key, algorithms=[document["keys"][0]["alg"]]))


def sign(path, algorithm, header):
    with open(path) as file:
        key = None if algorithm == "none" else file.read()
    return jwt.encode(json.load(sys.stdin), key, algorithm, json.loads(header))


def flip():
    signed, _, encoded = sys.stdin.read().strip().rpartition(".")
    signature = base64url_decode(encoded)
    negated = P256_ORDER - int.from_bytes(signature[32:], "big")
    return signed + "." + base64url_encode(signature[:32] + negated.to_bytes(32, "big")).decode()


print({"verify": verify, "sign": sign, "flip": flip}[sys.argv[1]](*sys.argv[2:]))
