// The bottleneck mark, which a backlog gets only once it lasts.
import { plural } from "./format.js";

const updates = 3;

export const rule = `The bottleneck is the consumer with the most deliveries that wait for it alone, once it has had some for ${updates} updates in a row.`;

/** @param {import("./state.js").Sample[]} samples @returns {{ name: string, why: string } | undefined} */
export function bottleneck(samples) {
  const recent = samples.slice(-updates).map((sample) => sample.status.backlogs);
  const worst = recent[updates - 1]?.find(({ consumer }) =>
    recent.every((then) => then.some((one) => one.consumer === consumer)),
  );
  return (
    worst && {
      name: worst.consumer,
      why: `${plural(worst.deliveries, "delivery waits", "deliveries wait")} for it. ${worst.cause}`,
    }
  );
}
