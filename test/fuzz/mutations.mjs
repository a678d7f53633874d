// The ways in which bytes and text are damaged.

const EDGE_VALUES = [0, 1, 2, 7, 8, 9, 16, 255, 256, 4096, 65_535, 65_536, 2 ** 24, 2 ** 31, 2 ** 32, 2 ** 53];

/** A value at which a field of this width is likely to be mishandled. */
function edgeValue(random, byteCount) {
  const top = 1n << BigInt(8 * byteCount);
  const values = [BigInt(random.pick(EDGE_VALUES)), top, top / 2n, 1n << BigInt(random.below(8 * byteCount))];
  return random.pick(values) - BigInt(random.below(2));
}

/** Rewrites an integer of any usual width and either byte order. */
function changeInteger(bytes, at, random, change) {
  const field = bytes.subarray(at, at + random.pick([1, 2, 2, 3, 4, 4, 4, 8]));
  const isLittleEndian = random.oneIn(2);
  if (isLittleEndian) field.reverse();
  const value = change(BigInt(`0x0${field.toString('hex')}`), field.length);
  field.write(
    BigInt.asUintN(8 * field.length, value)
      .toString(16)
      .padStart(2 * field.length, '0'),
    'hex',
  );
  if (isLittleEndian) field.reverse();
}

const runAt = (bytes, at, random, maxBytes) => bytes.subarray(at, at + random.size(maxBytes));

function flipBit(bytes, at, random) {
  bytes[at] ^= 1 << random.below(8);
}

function setEdgeValue(bytes, at, random) {
  changeInteger(bytes, at, random, (_, byteCount) => edgeValue(random, byteCount || 1));
}

/** These leave every other byte in its place, so the structure around them stays readable. */
const OVERWRITES = [
  flipBit,
  flipBit,
  setEdgeValue,
  setEdgeValue,
  (bytes, at, random) => bytes.fill(random.below(256), at, at + 1),
  (bytes, at, random) => changeInteger(bytes, at, random, (value) => value + BigInt(random.below(33) - 16)),
  (bytes, at, random) => runAt(bytes, at, random, 512).fill(random.pick([0, 0xff, random.below(256)])),
  (bytes, at, random) => random.bytes(random.size(256)).copy(bytes, at),
  (bytes, at, random) => runAt(bytes, random.below(bytes.length), random, 256).copy(bytes, at),
];

/** Each returns the parts of the new bytes. `to` is a second place, `at` or later. */
const RESHAPINGS = [
  ({ bytes, at }) => [bytes.subarray(0, at)],
  ({ bytes, at }) => [bytes.subarray(at)],
  ({ bytes, at, to }) => [bytes.subarray(0, at), bytes.subarray(to)],
  ({ bytes, at, to }) => [bytes.subarray(0, to), bytes.subarray(at)],
  ({ bytes, at, to }) => [bytes.subarray(0, at), bytes.subarray(to), bytes.subarray(at, to)],
  ({ bytes, at, random }) => [bytes.subarray(0, at), random.bytes(random.size(1024)), bytes.subarray(at)],
  ({ bytes, at, random }) => [
    bytes.subarray(0, at),
    ...new Array(random.size(200)).fill(runAt(bytes, at, random, 200)),
    bytes.subarray(at),
  ],
  ({ bytes, donor }) => [bytes, donor],
  ({ bytes, at, donor, random }) => [bytes.subarray(0, at), donor.subarray(random.below(donor.length))],
];

function pickOffset(byteCount, random, landmarks) {
  if (landmarks.length > 0 && !random.oneIn(3)) return Math.min(random.pick(landmarks), byteCount - 1);
  return random.pick([random.size(byteCount) - 1, random.below(byteCount), byteCount - random.size(byteCount)]);
}

/** A damaged copy. `landmarks` are offsets that deserve more than their share, and `donor` gives bytes to splice in. */
export function mutate(original, random, { landmarks = [], donor = original } = {}) {
  let bytes = Buffer.from(original);
  if (bytes.length === 0) return random.bytes(random.size(16));
  const offset = () => pickOffset(bytes.length, random, landmarks);
  const isReshaped = random.oneIn(4);
  for (let left = random.size(12) - (isReshaped ? 1 : 0); left > 0; left--) {
    random.pick(OVERWRITES)(bytes, offset(), random);
  }
  if (isReshaped) {
    const [at, to] = [offset(), offset()].sort((a, b) => a - b);
    bytes = Buffer.concat(random.pick(RESHAPINGS)({ bytes, at, to, donor, random }));
  }
  return bytes;
}

const TOKEN = /"[^"]*"|\[[^[\]]*\]|\{[^{}]*\}|[\w+/=-]+|[^\w]/g;
const ODD_TOKENS = [
  ...['null', 'true', '-1', '1e999', '""', '[]', '{}', '[null]', '[[]]', '"__proto__"', '"\\ud800"', '"===="', '"A"'],
  ...['{"toString":0}', '{"length":1e9}', ':', ',', '#', '\r', '\0', '\ufeff', '\ufdfa', '\u001b[2J', '['.repeat(9000)],
];

/** A damaged copy of text, as bytes. Mostly it swaps whole tokens, which leaves JSON well-formed. */
export function mutateText(text, random) {
  if (random.oneIn(3)) return mutate(Buffer.from(text), random);
  let result = text;
  for (let left = random.size(3); left > 0; left--) {
    const from = random.below(result.length);
    const tokens = result.match(TOKEN) ?? [''];
    const swap = (token) =>
      random.pick([
        random.pick(ODD_TOKENS),
        random.pick(ODD_TOKENS),
        random.pick(tokens),
        token.slice(0, 999).repeat(99),
        '',
      ]);
    result = result.slice(0, from) + result.slice(from).replace(new RegExp(TOKEN.source), swap);
  }
  return Buffer.from(result);
}
