// The shared checks and diagnoses name a SparkApplication's fields. These rules name a SparkConnect's instead.
const CONNECT_TERMS: [RegExp, string][] = [
  [/use executor\.memoryLimit/, "use executor.memory"],
  [/(?<![\w.])(driver|executor)\.memoryOverhead\b/g, "spark.$1.memoryOverhead in sparkConf"],
  [/(?<![\w.])(driver|executor)\.(env|secrets|memoryLimit|nodeSelector)\b/g, "$1.template"],
  [/(?<![\w.])driver\.(memory|cores|coreRequest|serviceAccount|template)\b/g, "server.$1"],
  [/(?<![\w.])(driver|executor)\.image\b/g, "image"],
  [/(?<![\w.])driver\.podName\b/g, "metadata.name"],
  [/envSecretKeyRefs, env\.valueFrom or secrets/, "env.valueFrom in server.template, and as $$(NAME) in a setting"],
  [/(in|use) sparkConfigMap/, "$1 a ConfigMap that the templates mount elsewhere"],
  [/use (spec\.)?restartPolicy[\w.]*/, "remove it: a server is always started again"],
  [/use deps\.pyFiles/, "use spark.submit.pyFiles"],
  [/use deps/, "use spark.jars, spark.files or spark.archives"],
  [/use nodeSelector|use the role's (env|memory, memoryOverhead or memoryLimit)/, "use the role's template"],
  [/spec\.volumes|the role's volumeMounts/, "the template's volumes"],
  [
    /, and use spec\.arguments|, or for Volcano's step .*|,? or have `firesteel submit -f` upload it|, or give `firesteel submit` .*/,
    "",
  ],
  [/use batchScheduler and batchSchedulerOptions/, "remove it"],
];

/** Advice that was written for a SparkApplication, with the fields that a SparkConnect has. */
export const inConnectTerms = (text: string): string =>
  CONNECT_TERMS.reduce((result, [pattern, words]) => result.replace(pattern, words), text);
