// A job's annotations for an Ingress, merged with the administrator's. Annotations configure the ingress controller, and
// each controller has its own prefix, so they are matched by the part after the prefix.
import type { Resolved } from "../resolve/resolved.ts";

type Annotations = Record<string, string>;

/** Annotations for raw configuration, another backend, a share of another Ingress's traffic or hosts, and ways around a login. */
const ROUTING =
  /snippet|mirror|canary|server-alias|default-backend|upstream-vhost|from-to-www|mergeable|use-upstream|app-root|passthrough|global-auth|satisfy/i;
/** These annotations name an object, and accept `namespace/name`. */
const NAMES_AN_OBJECT = /(secret|configmap|headers)$/i;
const AUTHENTICATION = /auth(?!or\b)|oidc|jwt/i;
const ADDRESSES = /(white|allow)list|source-range/i;
const MAY_BE_A_LOGIN = /middlewares|plugins|snippet/i;
/** Another class means another controller, which would ignore the administrator's login annotations. */
const CLASS = "kubernetes.io/ingress.class";

const nameOf = (key: string): string => key.slice(key.indexOf("/") + 1);

/** The keys that the administrator has neither allowed nor set. */
const unvettedKeys = (own: Annotations, { settings: { ingress, allowedIngressFields } }: Resolved): string[] =>
  Object.keys(own).filter(
    (key) => !allowedIngressFields?.includes(key) && !Object.hasOwn(ingress.annotations ?? {}, key),
  );

/** The keys that prevent an Ingress. Dropping only the keys would be unsafe, since one may be the job's own login. */
export function refusedAnnotations(own: Annotations, app: Resolved): string[] {
  return unvettedKeys(own, app).filter((key) => {
    const namespace = NAMES_AN_OBJECT.test(key) && /^\s*([a-z0-9-]+)\//.exec(own[key] ?? "")?.[1];
    return ROUTING.test(nameOf(key)) || (namespace && namespace !== app.metadata.namespace);
  });
}

/** The keys that would change what the administrator has set, a login above all. */
export function ignoredAnnotations(own: Annotations, app: Resolved): string[] {
  const { ingress, allowedIngressFields } = app.settings;
  const annotations = ingress.annotations ?? {};
  const has = (pattern: RegExp): boolean => Object.keys(annotations).some((key) => pattern.test(nameOf(key)));
  const [hasLogin, hasAddresses] = [has(AUTHENTICATION) || has(MAY_BE_A_LOGIN), has(ADDRESSES)];
  // A list of addresses has several spellings, and the controller reads only one.
  const altersLogin = (key: string): boolean =>
    (hasLogin && AUTHENTICATION.test(nameOf(key))) ||
    (hasAddresses && ADDRESSES.test(nameOf(key))) ||
    ((hasLogin || hasAddresses) && key === CLASS);
  const changed = Object.keys(annotations).filter((key) => Object.hasOwn(own, key) && own[key] !== annotations[key]);
  return [
    ...changed.filter((key) => !allowedIngressFields?.includes(key)),
    ...unvettedKeys(own, app).filter(altersLogin),
  ];
}

/** Undefined if no Ingress may be created. */
export function ingressAnnotations(own: Annotations, app: Resolved): Annotations | undefined {
  if (refusedAnnotations(own, app).length > 0) return undefined;
  const ignored = new Set(ignoredAnnotations(own, app));
  const kept = Object.entries(own).filter(([key]) => !ignored.has(key));
  return { ...app.settings.ingress.annotations, ...Object.fromEntries(kept) };
}
