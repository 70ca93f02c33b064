// Whether a file that is to go into a ConfigMap holds a credential.

import { hadoopProperties } from "../spark/hadoop-xml.ts";
import { isCredential } from "../spark/redaction.ts";

/** Files that hold only a credential, with no key by which to recognise it. */
const CREDENTIAL_FILE =
  /\.(keytab|jks|jceks|p12|pfx|pk8|keystore|ppk|netrc)$|^krb5cc_|pgpass(\.conf)?$|(^|[._-])(password|passwd|token|secret|api[._-]?key)(\.txt)?$/i;
/** The first bytes of a keytab, of a ticket cache, and of Java's two key stores. */
const KEY_STORE = /^(05020000|050400|feedfeed|cececece)/;
/** The first bytes of a private key in DER: with a version as its first field, or encrypted with a password. */
const DER_KEY = /^30(82....|81..|..)(02010[013](30|02|04)|30(81)?..06..2a864886f70d01(05|0c))/;
const SOURCE_CODE = /\.(py|r|sql|scala|java|ipynb)$/i;
/** A private key, a line of .netrc or of .pgpass, a JSON web token, and an AWS key's id. */
const BY_ITS_FORM =
  /-----BEGIN [A-Z ]{0,30}PRIVATE KEY|^machine\s.{0,500}\spassword\s|^[\w.*-]{1,253}:(5432|5439|6432|\*)(:[\w.*@-]{1,63}){2}:\S|\beyJ[\w-]{8,2000}\.eyJ|\bA[KS]IA[A-Z0-9]{16}\b/m;

const KEY = String.raw`(?<![\w.-])([\w.-]{1,200})`;
const QUOTED = String.raw`["']([^"'\n]{1,2000})["']`;
const patternOf = (source: string): RegExp => new RegExp(source, "gim");

/** Each pattern finds keys with their values. */
const IN_ANY_FILE = [
  // JSON, JAAS, YAML, and assignments in code, also to an item or with a type.
  String.raw`${KEY}["']?\]?(?:: ?str)?[ \t]*(?:[=:]|<-)[ \t]*${QUOTED}`,
  // In a call, the word before a comma is as often a column's name as a setting's, so it takes a setter or a dotted key.
  String.raw`\b(?:option|config|set|put|setProperty)\(\s{0,80}["']${KEY}["'],\s{0,80}${QUOTED}`,
  String.raw`["']([\w-]{1,80}\.[\w.-]{1,200})["'],\s{0,80}${QUOTED}`,
  // SQL's OPTIONS.
  String.raw`[(,]\s{0,80}${KEY}[ \t]+'([^'\n]{1,2000})'`,
].map(patternOf);

const OUTSIDE_CODE = [
  // Properties, YAML, HOCON and shell, wherever in a line.
  String.raw`${KEY}[ \t]*=[ \t]*(?=([^\s"'\x60][^\s]{0,2000}))`,
  String.raw`^[ \t#-]{0,80}${KEY}[ \t]*:[ \t]*([^\s"'\x60].*)`,
  // A space alone also separates the words of any text, so the key must be dotted or be `password`.
  String.raw`^[ \t#]{0,80}(password|[\w-]{1,80}\.[\w.-]{1,200})[ \t]+([^\s=:]+)[ \t\r]*$`,
  // A variable as Kubernetes lists it, and XML's elements.
  String.raw`\bname: ["']?${KEY}["']?\s{1,80}value: ["']?([^\n"']+)`,
  String.raw`<${KEY}>([^<]{1,2000})</`,
  String.raw`\bname="${KEY}">([^<>]+)</`,
].map(patternOf);

const URLS = /(?:https?)?:\/\/[^\s"'<>]*|jdbc:oracle:[^\s"'<>]*/g;

const MAX_URL_LENGTH = 2000;

export function holdsCredential(name: string, bytes: Buffer): boolean {
  const start = bytes.toString("hex", 0, 24);
  if (CREDENTIAL_FILE.test(name) || KEY_STORE.test(start)) return bytes.length > 0;
  if (DER_KEY.test(start)) return true;
  if (bytes.includes(0) && !["fffe", "feff"].includes(bytes.toString("hex", 0, 2))) return false;
  // Credentials are ASCII, so this reads them in any code page, and behind a byte-order mark.
  const text = bytes
    .toString("latin1")
    .replaceAll("\0", "")
    .replace(/^[^\n -~]+/, "");
  if (BY_ITS_FORM.test(text)) return true;
  const isCode = SOURCE_CODE.test(name);
  const pairs = [
    ...[...IN_ANY_FILE, ...(isCode ? [] : OUTSIDE_CODE)].flatMap((pattern) =>
      [...text.matchAll(pattern)].map((match) => match.slice(1)),
    ),
    ...(text.match(URLS) ?? []).flatMap((url) => (url.includes("@") ? [["", url.slice(0, MAX_URL_LENGTH)]] : [])),
    ...(isCode ? [] : hadoopProperties(text)),
  ];
  // A shell fills in what has a `$` in it, and code what has braces.
  const isFilledIn = (value: string): boolean => (isCode ? /\{\w*\}|%s/ : /\$[({A-Z]/).test(value);
  return pairs.some(([key = "", value = ""]) => !isFilledIn(value) && isCredential(key, value.trim()));
}
