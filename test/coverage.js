import { fit } from "../dist/index.js";
import { seededRandom } from "./families.js";

const TRUTH = { k: 0.1, A: 2 };
const PROBLEM = {
  equation: "u_t = k*u_xx",
  parameters: TRUTH,
  initial: "A*sin(pi*x)",
  boundary: "u = 0",
  right: "u = 0",
  window: 1,
  time: 2,
};

/** Of fits to a decaying mode with autoregressive noise: the shares of 95% intervals that cover the truth, and of warnings. */
export function coverageOf(correlation, fits) {
  const random = seededRandom(11);
  const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const shares = { plain: 0, reported: 0, warned: 0 };
  for (let count = 0; count < fits; count++) {
    let noise = normal();
    const data = Array.from({ length: 300 }, (_, j) => {
      const t = (j + 1) / 150;
      noise = correlation * noise + Math.sqrt(1 - correlation ** 2) * normal();
      return [t, TRUTH.A * Math.exp(-TRUTH.k * Math.PI ** 2 * t) + 0.02 * noise];
    });
    const result = fit(PROBLEM, { parameters: ["k", "A"], observations: [{ x: 0.5, data }] }, { tolerance: 1e-4 });
    const covered = (errors) =>
      Object.keys(TRUTH).filter((name) => Math.abs(result.parameters[name] - TRUTH[name]) < 1.96 * errors[name])
        .length / 2;
    shares.plain += covered(result.standardErrors) / fits;
    shares.reported += covered(result.correctedErrors ?? result.standardErrors) / fits;
    shares.warned += Number(result.warnings.some((warning) => warning.includes("correlated"))) / fits;
  }
  return shares;
}
