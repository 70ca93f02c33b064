// Whether the quicker start of our image slows down a long job's work.
import { choosePlatform } from "../cluster/choose.ts";
import { engineImage, plainEngineImage } from "../images/images.ts";
import type { Figure } from "./figure.ts";
import { beside, compare, DIGEST, type Outcome, shuffle, viaOperator, withNodeCluster, workSeconds } from "./jobs.ts";

const ROWS = 8_000_000;
/** A difference of a few percent takes more rounds to settle than the other parts' do. */
const ROUNDS_FACTOR = 3;

export async function measureShuffle(rounds: number): Promise<Figure[]> {
  const platform = await choosePlatform({ node: true });
  const [ours, plain] = [await engineImage(platform.builder), await plainEngineImage(platform.builder)];
  return withNodeCluster(platform, [ours, plain], async (cluster) => {
    const shuffleOn = (image: string): Promise<Outcome> =>
      viaOperator(cluster, shuffle(image, ROWS, { "spark.sql.shuffle.partitions": "16" }));
    const [before = [], after = []] = await compare(ROUNDS_FACTOR * rounds, DIGEST, {
      "A long shuffle, on the plain image": () => shuffleOn(plain.name),
      "A long shuffle, on our image": () => shuffleOn(ours.name),
    });
    return [
      {
        ...beside("A long shuffle's work, beside the plain image", after, before, workSeconds),
        target: { atMost: 1.05 },
      },
      beside("The whole job", after, before),
    ];
  });
}
