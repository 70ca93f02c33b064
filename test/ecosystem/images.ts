import { type Image, type ImageBuilder, releaseImage, s3aEngineImage } from "../../dev/images/images.ts";
import { RELEASES } from "../../dev/releases.ts";
import { clientImage } from "./connect-client/image.ts";
import { storeImage } from "./object-store/image.ts";

/** The images that only this tier needs. */
export async function ecosystemImages(builder: ImageBuilder): Promise<Image[]> {
  const images = [await storeImage(builder), await clientImage(builder)];
  for (const commit of RELEASES) images.push(await releaseImage(builder, commit));
  return [...images, await s3aEngineImage(builder)];
}
