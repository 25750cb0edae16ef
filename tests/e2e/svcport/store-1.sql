-- A store of version 1. Its key is for this test alone.
PRAGMA application_id = 1263752784;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "records" VALUES('cursor/audit','{"sequence":"1"}');
INSERT INTO "records" VALUES('event/00000000000000000001','{"carrier":"elsewhere","egress_ip":"203.0.113.1","event":"network-add","network":"edge","node":"first","ports":"40000-40000","registry":"service-port","sequence":"1","time":"2026-12-18T20:48:51Z"}');
INSERT INTO "records" VALUES('event/00000000000000000002','{"created_at":"2026-12-18T20:48:51Z","event":"allocate","expires_at":"2126-01-01T00:00:00Z","from":["198.51.100.0/24"],"id":"0123456789abcdef0123","ip":"203.0.113.1","network":"edge","node":"first","port":40000,"proto":"udp","registry":"service-port","sequence":"2","service":"vpn","time":"2026-12-18T20:48:51Z","to":"10.0.0.2:51820"}');
INSERT INTO "records" VALUES('journal','{"counts":{"allocate":"1","network-add":"1","network-del":"0","reap":"0","release":"0","renew":"0","repair":"0","takeover":"0"},"sequence":"2","store":"c7ae7c0aae2a4195"}');
INSERT INTO "records" VALUES('lease/0123456789abcdef0123','{"created_at":"2026-12-18T20:48:51Z","expires_at":"2126-01-01T00:00:00Z","from":["198.51.100.0/24"],"id":"0123456789abcdef0123","ip":"203.0.113.1","network":"edge","port":40000,"proto":"udp","service":"vpn","to":"10.0.0.2:51820"}');
INSERT INTO "records" VALUES('network/edge','{"carrier":"elsewhere","egress_ip":"203.0.113.1","network":"edge","ports":"40000-40000"}');
INSERT INTO "records" VALUES('port/203.0.113.1/udp/40000','0123456789abcdef0123');
INSERT INTO "records" VALUES('signer','{"private_key":"-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIFxvHPiH4g+jHwalfG3X/Ehei6XJS7Z4/ZUOnFIGeKDm\n-----END PRIVATE KEY-----\n"}');
COMMIT;
