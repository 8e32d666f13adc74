type Pair = [re: number, im: number];

/** Left of this the Maclaurin series loses under two digits; right of it the continued fraction is short. */
const SERIES_EDGE = 1.5;
const SERIES_RADIUS = 8;

/** erf z = (2/√π) Σ (−1)^n z^(2n+1) / (n! (2n+1)) */
function maclaurin(x: number, y: number): Pair {
  const [squareRe, squareIm] = [y * y - x * x, -2 * x * y];
  let [termRe, termIm, re, im] = [x, y, x, y];
  for (let n = 1; Math.abs(termRe) + Math.abs(termIm) > 1e-18 * (Math.abs(re) + Math.abs(im)); n++) {
    [termRe, termIm] = [(termRe * squareRe - termIm * squareIm) / n, (termRe * squareIm + termIm * squareRe) / n];
    re += termRe / (2 * n + 1);
    im += termIm / (2 * n + 1);
  }
  return [(2 / Math.sqrt(Math.PI)) * re, (2 / Math.sqrt(Math.PI)) * im];
}

/** Laplace's continued fraction for exp(z²) erfc z, with Re z ≥ 0 and z away from 0. */
export function scaledErfc(x: number, y: number): Pair {
  let [re, im] = [x, y];
  for (let n = x * x + y * y > SERIES_RADIUS ** 2 ? 24 : Math.ceil(16 + 240 / (x * x)); n > 0; n--) {
    const scale = n / 2 / (re * re + im * im);
    re = x + scale * re;
    im = y - scale * im;
  }
  const scale = 1 / (Math.sqrt(Math.PI) * (re * re + im * im));
  return [scale * re, -scale * im];
}

function suitsSeries(x: number, y: number): boolean {
  return Math.abs(x) < SERIES_EDGE && x * x + y * y <= SERIES_RADIUS ** 2;
}

export function erfc(x: number, y: number): Pair {
  if (suitsSeries(x, y)) {
    const [re, im] = maclaurin(x, y);
    return [1 - re, -im];
  }
  if (x < 0) {
    const [re, im] = erfc(-x, -y);
    return [2 - re, -im];
  }
  const size = Math.exp((y - x) * (y + x));
  if (size === 0) return [0, 0];
  const [re, im] = scaledErfc(x, y);
  const [cos, sin] = [Math.cos(2 * x * y), Math.sin(2 * x * y)];
  return [size * (re * cos + im * sin), size * (im * cos - re * sin)];
}

export function erf(x: number, y: number): Pair {
  if (suitsSeries(x, y)) return maclaurin(x, y);
  const [re, im] = erfc(x, y);
  return [1 - re, -im];
}
