// Muscle patterns on the dashboard; views/web/static/results.js says what each name is for.

import { bars, counted, doubtOf, fixed, make, queried, words } from "./dom.js";

export const rank = 4;
export const type = "cimap";

export function tiles({ last }) {
  const cycles = last.cimap?.cycles_used;
  return [["Muscle cycles", fixed(cycles), "", cycles === undefined ? "none yet" : "all muscles"]];
}

export const card = {
  id: "cimap",
  type,
  wide: true,
  title: () => "Muscle patterns (CIMAP), 0–100 % of the cycle",
  build(cimap) {
    const muscles = Object.entries(cimap.muscles).map(([label, muscle]) => {
      const name = queried(words(label), doubtOf(cimap, label));
      const principal = muscle.principal_activations_percent;
      return make(
        "div",
        "muscle",
        make("h3", "", name, make("span", "soft", ` ${counted(muscle.cycles_used, "cycle")}`)),
        ...(principal.length ? [bars(principal, "principal"), make("span", "", "principal")] : []),
        ...muscle.clusters.flatMap((cluster) => [
          bars(cluster.prototype_percent, "prototype"),
          make("span", "soft", `${fixed(100 * cluster.share)} % of cycles`),
        ]),
        muscle.reason && make("p", "soft", muscle.reason),
      );
    });
    return [make("div", "muscles", ...muscles)];
  },
};
