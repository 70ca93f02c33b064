import { describe, expect, it } from "vitest";
import { ATTEMPT, render } from "../planning.ts";

describe("the UI", () => {
  it("gets an Ingress under a path, and Spark is given that path", () => {
    const ingress = {
      urlFormat: "https://ui.test/{{ $appNamespace }}/{{$appId}}",
      className: "nginx",
      annotations: { a: "b" },
    };
    const { named, conf } = render(
      { sparkUIOptions: { servicePort: 80, serviceLabels: { own: "1" } } },
      { settings: { ingress } },
    );
    const path = `/default/${ATTEMPT.sparkAppId}`;
    expect(conf["spark.ui.proxyBase"]).toBe(path);
    expect(named("job-ui-svc")).toMatchObject({
      metadata: { labels: { own: "1", "firesteel/run": "1" } },
      spec: { ports: [{ port: 80, targetPort: 4040 }] },
    });
    expect(named("job-ui-ingress")).toMatchObject({
      metadata: { annotations: { a: "b", "nginx.ingress.kubernetes.io/rewrite-target": "/$2" } },
      spec: {
        ingressClassName: "nginx",
        rules: [{ host: "ui.test", http: { paths: [{ path: `${path}(/|$)(.*)` }] } }],
      },
    });
  });
});
