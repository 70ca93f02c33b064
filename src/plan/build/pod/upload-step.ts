import { UPLOAD_DIR, UPLOAD_KEY } from "../../names-labels-and-paths.ts";
import { addVolume, mount, type Step } from "./pod-builder.ts";

const PARTS_DIR = "/upload-parts";

/** File names stay out of the script. The volume's own entries begin with two dots, which no upload's name may. */
const JOIN_PARTS = `cd ${PARTS_DIR} && for file in * .[!.]*; do if [ -d "$file" ]; then cat -- "./$file"/* > "${UPLOAD_DIR}/$file" || exit 1; fi; done`;

/** A ConfigMap holds 1 MiB, so an init container joins each file's parts. With Spark's resources, it adds no request. */
export const uploadedFiles: Step = (pod, { uploads, runOn }) => {
  if (uploads.length === 0) return;
  // The init container takes a second. Other jobs keep it even for small files, since they may write to the folder.
  const isWhole = !!runOn && uploads.every(({ configMaps }) => configMaps.length === 1);
  const sources = uploads.flatMap(({ name, configMaps }) =>
    configMaps.map((map, index) => {
      const path = isWhole ? name : `${name}/${String(index).padStart(4, "0")}`;
      return { configMap: { name: map, items: [{ key: UPLOAD_KEY, path }] } };
    }),
  );
  if (isWhole) return mount(pod, { name: "uploads", projected: { sources } }, { mountPath: UPLOAD_DIR });
  addVolume(pod, { name: "upload-parts", projected: { sources } });
  mount(pod, { name: "uploads", emptyDir: {} }, { mountPath: UPLOAD_DIR });
  const { image, imagePullPolicy, securityContext, resources } = pod.spark;
  const volumeMounts = [
    { name: "upload-parts", mountPath: PARTS_DIR },
    { name: "uploads", mountPath: UPLOAD_DIR },
  ];
  const command = ["/bin/sh", "-c", JOIN_PARTS];
  pod.spec.initContainers = [
    { name: "join-uploads", image, imagePullPolicy, securityContext, resources, command, volumeMounts },
    ...(pod.spec.initContainers ?? []),
  ];
};
