/** The modified Bessel function I0, by its power series. Kaiser windows are made of it. */
export function besselI0(x: f64): f64 {
  const quarterSquare = (x * x) / 4;
  let sum: f64 = 1;
  for (let k: f64 = 1, term: f64 = 1; term > sum * 1e-12; k++) {
    term *= quarterSquare / (k * k);
    sum += term;
  }
  return sum;
}
