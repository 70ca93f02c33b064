// Which keys stand for a credential, and which values under them are the credential itself.
import { matchesAny, type RedactionPattern } from "./redaction-regex.ts";

/** Spark's default for spark.redaction.regex, and the names of common credentials that it misses. */
export const SECRET_WORD =
  /secret|password|passwd|passphrase|pwd|auth[._-]user[._-]info(?![\w.-])|key[._-]data|token|credential(?!s[._-]?provider)|authorization|(?:access|account|api|private|pvt|encryption|storage)[._-]?key|(?:amz|goog|access)-?signature|(?:db|user|admin|sql|store)pass(?![a-z])|(?<![a-z])(?:pass|pw|sas|sig|auth(?![\w.-]))(?![a-z])/i;

/** Keys that hold a secret's name, place or handling rather than the secret. */
const NOT_A_SECRET =
  /^spark\.kubernetes\.(\w+\.){0,2}(secrets|secretKeyRef|volumes|label|annotation|selector|tokenSecret)\.|provider([._-](type|class)\.|$)|token(izer|\.signature$)|renewal\.credentials$|(env|namespace|project([._-]?id)?|column|audience|file|path|dir|location|name|ur[il]|endpoint|class|type|enabled?|regex|secrets|ratio|wait|interval|arn|scope|version|region|algorithm|method|mode|mechanism|duration|timeout|ttl|lifetime|length|size|count|prefix|alias|ref|impl|mapping|callback|handler|level)$/i;

/** Values that say where a secret is, or stand in for one. */
const REFERENCE = new RegExp(
  `^(${[
    "true|false|none|null|\\s*|\\d\\d?|<[^>]*>|\\[[a-z]*\\]",
    "\\$\\(.*\\)|\\$\\{.*\\}|\\{\\{.*",
    "/\\S*\\.\\w+|/(etc|var|opt|mnt|run|home|tmp|vault|secrets?)/\\S*",
    "(arn|vault):\\S+|alias/\\S+|projects/\\S+|(?!https?:)[a-z][a-z0-9]*://\\S*",
  ].join("|")})$`,
  "i",
);
/** Names that are recognised by their letter case: a variable, a path, and a Java class. */
const NAME = /^(\$[A-Z][A-Z0-9_]{2,}|(\/[a-z0-9_-]+){2,}|([a-z][a-z0-9_]*\.){2,}[A-Z]\w*)$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export const isReference = (value: string): boolean => REFERENCE.test(value) || NAME.test(value);

/** A key that ends in such a word, or in an account's host or a stage, stands for the secret. Other keys only mention a secret. */
const NAMES_THE_SECRET =
  /pass|key|(secret|token|credentials?|id|pwd?|sas|sig|signature|auth|authorization|info|value|header|\.net|\.com|prod|dev|test)\d*$/i;

/** Keys with the values that are no secret under them. */
const HARMLESS: [isKey: (key: string) => boolean, value: RegExp][] = [
  // A plain word or number.
  [(key) => SECRET_WORD.test(key) && !NAMES_THE_SECRET.test(key), /^([a-z][a-z_.,:/-]*|[\d.]+[a-z]{0,2})$/],
  // A Secret's name.
  [(key) => /(password|token|credentials)[._-]secret$/i.test(key), /^[a-z]+([-/][a-z]+\d?)+$/],
  // A language model's count.
  [(key) => /max[._-]?token$/i.test(key), /^\d+$/],
  // A way to log in.
  [(key) => /auth(orization)?$/i.test(key), /^(kerberos|simple|basic|ldap|oauth2?|iam|sasl|plain|token|password)$/i],
  [(key) => /credentials$/i.test(key), /\.(json|pem|p12|keytab|ya?ml)$/],
  // A managed key's id.
  [(key) => /encryption[._-]?key$/i.test(key), UUID],
  // The JDK's public password.
  [(key) => /trust[._-]?store[._-]?password$/i.test(key), /^changeit$/],
  // The shell's working folder.
  [(key) => /(^|\.)(old)?pwd$/i.test(key), /^[/.~]/],
];

/** Whether a key's value is the credential, unless it is a reference. */
export const isCredentialKey = (key: string, patterns: RedactionPattern[] = []): boolean =>
  (SECRET_WORD.test(key) || matchesAny(key, patterns)) && !NOT_A_SECRET.test(key);

/** Whether a whole value is a credential, by its key. */
export function isLiteral(key: string, value: string, patterns: RedactionPattern[] = []): boolean {
  if (!isCredentialKey(key, patterns)) return false;
  if (HARMLESS.some(([isKey, harmless]) => isKey(key) && harmless.test(value))) return false;
  // Vault's secret id is a credential, and a secret manager's is a name.
  return /secret[._-]?id$/i.test(key) ? UUID.test(value) : !isReference(value);
}
