import { generateKeyPairSync } from "node:crypto";
import { expect, it } from "vitest";
import { holdsCredential } from "../../../src/submit/credential-files.ts";

const xml = (name: string, value: string) =>
  `<configuration><property><value>${value}</value><description>a</description><name>${name}</name></property></configuration>`;

it.for<[string, string, boolean]>([
  ["key.json", '{"type": "service_account", "private_key": "abcd"}', true],
  ["jaas.conf", 'Client { a.Login required username="etl" password="abcd"; };', true],
  ["defaults.bak", "spark.hadoop.fs.s3a.secret.key abcd", true],
  ["core-site.xml", xml("fs.s3a.secret.key", "abcd"), true],
  ["hive-site.xml", xml("javax.jdo.option.ConnectionURL", "jdbc:mysql://db/hive?user=a&amp;password=abcd"), true],
  ["id", `-----BEGIN ${"RSA PRIVATE KEY"}-----`, true],
  ["spark-env.sh", "export AWS_SECRET_ACCESS_KEY='abcd'", true],
  ["credentials", "[default]\r\naws_secret_access_key = abcd\r\n", true],
  ["config.yaml", "db:\n  password: abcd", true],
  [".netrc", "machine a.test login etl password abcd", true],
  ["etl.keytab", "\x05\x02\0", true],
  ["job.py", 'spark.conf.set("fs.s3a.secret.key", "abcd")', true],
  [".git-credentials", "https://etl:abcd@git.test", true],
  ["a.properties", "db.password=my.json", true],
  [".pgpass", "db:5432:orders:etl:abcd", true],
  ["token", "abcd", true],
  ["jmxremote.password", "monitor abcd", true],
  ["login", "machine a.test\nlogin etl\npassword abcd", true],
  ["a.yaml", "users:\n- password: abcd", true],
  ["a.yaml", "- name: DB_PASSWORD\n  value: abcd", true],
  ["kubeconfig", "user:\n  client-key-data: LS0tLS1CRUdJTg==", true],
  ["application.conf", "db { password = abcd }", true],
  ["settings.xml", "<server><password>abcd</password></server>", true],
  ["log4j2.xml", '<Property name="token">abcd</Property>', true],
  ["a.sh", "export A=1 DB_PASSWORD=abcd", true],
  ["a.properties", "db.pwd=abcd", true],
  ["odbc.txt", "Server=db;Uid=etl;Pwd=abcd;", true],
  ["a.json", '{"db":{"pwd":"abcd"}}', true],
  ["a.yaml", "dbPwd: abcd", true],
  ["a.sh", "PWD=/data\nOLDPWD=..\npwd=$(pwd)", false],
  ["pgpass.conf", "db:7000:orders:etl:abcd", true],
  ["logins", "# Ours.\ndb.test:5432:*:etl:abcd", true],
  ["hosts.txt", "db.test:5432\n00:11:22:33:44:55", false],
  ["a.properties", "ssl.key.passphrase=$ecret", true],
  ["a.properties", "basic.auth.user.info=key:abcd", true],
  ["a.properties", "url=jdbc:oracle:thin:etl/abcd@db.test:1521/orders", true],
  ["keys.csv", `Access key ID,Secret access key\nAKIA${"A".repeat(16)},abcd`, true],
  ["job.py", 'read.option("password", "abcd")', true],
  ["job.py", 'os.environ["AWS_SECRET_ACCESS_KEY"] = "abcd"', true],
  ["job.py", 'password: str = "abcd"', true],
  ["job.sql", "CREATE TABLE a USING jdbc OPTIONS (user 'etl', password 'abcd')", true],
  ["job.py", 'pad_token = "[PAD]"\nurl = f"https://{user}:{password}@a.test"\ntoken_column = "words"', false],
  [
    "hive-site.xml",
    "<!-- The password is kept\nin a key store. -->\n<description>\npassword to use</description>",
    false,
  ],
  ["job.py", 'password = os.environ["PASSWORD"]\ndf.select("token", "count")\nf(token=token)', false],
  ["spark-env.sh", '# The token is renewed.\nexport DB_PASSWORD="$(cat /run/db)"\nexport TOKEN=$OTHER', false],
  ["core-site.xml", xml("hadoop.security.credential.provider.path", "jceks://file/a.jceks"), false],
  ["log4j2.properties", "logger.token.name = a.b.Tokens\nlogger.token.level = warn", false],
])("a credential in %s, %j: %s", ([name, text, holds]) => {
  const forms = [Buffer.from(text), Buffer.from(`\uFEFF${text}`), Buffer.from(`\uFEFF${text}`, "utf16le")];
  expect(forms.map((bytes) => holdsCredential(name, bytes))).toEqual([holds, holds, holds]);
});

it("knows a private key in DER, and takes no public key for one", () => {
  const rsa = generateKeyPairSync("rsa", { modulusLength: 1024 });
  const ec = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const pairs = [rsa, ec, generateKeyPairSync("ed25519")];
  const locked = { cipher: "aes-256-cbc", passphrase: "a" };
  const secret = [
    rsa.privateKey.export({ format: "der", type: "pkcs1" }),
    ec.privateKey.export({ format: "der", type: "sec1" }),
    ...pairs.flatMap(({ privateKey }) =>
      [{}, locked].map((more) => privateKey.export({ format: "der", type: "pkcs8", ...more })),
    ),
  ];
  const open = pairs.map(({ publicKey }) => publicKey.export({ format: "der", type: "spki" }));
  expect([...secret, ...open].filter((bytes) => holdsCredential("client.der", bytes))).toEqual(secret);
});

it("knows a keytab and a ticket cache by their first bytes", () => {
  const starts = ["0502000000470002", "0504000c00010008", "504b030414000000"];
  expect(starts.map((hex) => holdsCredential("a.bin", Buffer.from(hex, "hex")))).toEqual([true, true, false]);
});
