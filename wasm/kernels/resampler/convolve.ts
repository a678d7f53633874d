// The hot loops. Four sums a channel keep the adders busy. Both forms add in the same order, so they agree to the bit.

const VECTOR_BYTES: usize = 16;
const STRIDE_BYTES: usize = 4 * VECTOR_BYTES;

function addProduct(sum: v128, taps: v128, samples: v128): v128 {
  return f32x4.add(sum, f32x4.mul(taps, samples));
}

function total(a: v128, b: v128, c: v128, d: v128): f32 {
  const lanes = f32x4.add(f32x4.add(a, b), f32x4.add(c, d));
  const pairs = f32x4.add(lanes, v128.shuffle<f32>(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

export function convolveOne(row: usize, rowBytes: usize, input: usize, output: usize): void {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (const end = row + rowBytes; row < end; row += STRIDE_BYTES, input += STRIDE_BYTES) {
    a = addProduct(a, v128.load(row), v128.load(input));
    b = addProduct(b, v128.load(row, VECTOR_BYTES), v128.load(input, VECTOR_BYTES));
    c = addProduct(c, v128.load(row, 2 * VECTOR_BYTES), v128.load(input, 2 * VECTOR_BYTES));
    d = addProduct(d, v128.load(row, 3 * VECTOR_BYTES), v128.load(input, 3 * VECTOR_BYTES));
  }
  store<f32>(output, total(a, b, c, d));
}

/** Two channels share each load of the taps. The second lies `planeBytes` after the first, in input and output. */
export function convolvePair(row: usize, rowBytes: usize, input: usize, output: usize, planeBytes: usize): void {
  let leftA = f32x4.splat(0);
  let leftB = leftA;
  let leftC = leftA;
  let leftD = leftA;
  let rightA = leftA;
  let rightB = leftA;
  let rightC = leftA;
  let rightD = leftA;
  for (const end = row + rowBytes; row < end; row += STRIDE_BYTES, input += STRIDE_BYTES) {
    const right = input + planeBytes;
    let taps = v128.load(row);
    leftA = addProduct(leftA, taps, v128.load(input));
    rightA = addProduct(rightA, taps, v128.load(right));
    taps = v128.load(row, VECTOR_BYTES);
    leftB = addProduct(leftB, taps, v128.load(input, VECTOR_BYTES));
    rightB = addProduct(rightB, taps, v128.load(right, VECTOR_BYTES));
    taps = v128.load(row, 2 * VECTOR_BYTES);
    leftC = addProduct(leftC, taps, v128.load(input, 2 * VECTOR_BYTES));
    rightC = addProduct(rightC, taps, v128.load(right, 2 * VECTOR_BYTES));
    taps = v128.load(row, 3 * VECTOR_BYTES);
    leftD = addProduct(leftD, taps, v128.load(input, 3 * VECTOR_BYTES));
    rightD = addProduct(rightD, taps, v128.load(right, 3 * VECTOR_BYTES));
  }
  store<f32>(output, total(leftA, leftB, leftC, leftD));
  store<f32>(output + planeBytes, total(rightA, rightB, rightC, rightD));
}

/** Writes the row that lies `fraction` of the way from `row` to the next one. */
export function blendRows(row: usize, rowBytes: usize, fraction: f32, target: usize): void {
  const fractions = f32x4.splat(fraction);
  for (const end = row + rowBytes; row < end; row += VECTOR_BYTES, target += VECTOR_BYTES) {
    const taps = v128.load(row);
    v128.store(target, addProduct(taps, fractions, f32x4.sub(v128.load(row + rowBytes), taps)));
  }
}
