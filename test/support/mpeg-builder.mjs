// Writes MPEG audio frames field by field, with random audio, for what no encoder at hand writes.

const VERSION_FIELDS = { 1: 3, 2: 2, 4: 0 };
const BASE_RATES = [44_100, 48_000, 32_000];
export const Mode = { stereo: 0, joint: 1, dual: 2, mono: 3 };
export const Extension = { intensity: 1, ms: 2 };

/** Bits are kept as text. */
const field = (value, width) => (width === 0 ? '' : value.toString(2).padStart(width, '0'));
const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function bytesOf(bits, byteCount) {
  if (bits.length > 8 * byteCount) throw new Error(`${bits.length} bits do not fit into ${byteCount} bytes`);
  return Uint8Array.from(bits.padEnd(8 * byteCount, '0').match(/.{8}/g), (byte) => Number.parseInt(byte, 2));
}

function header({ layer, sampleRate, bitrateIndex = 0, mode, extension = 0 }) {
  const divisor = [1, 2, 4].find((each) => BASE_RATES.includes(sampleRate * each));
  const rates = field(bitrateIndex, 4) + field(BASE_RATES.indexOf(sampleRate * divisor), 2);
  const modes = field(mode, 2) + field(extension, 2);
  return `11111111111${field(VERSION_FIELDS[divisor], 2)}${field(4 - layer, 2)}1${rates}00${modes}0000`;
}

const channelCountOf = ({ mode }) => (mode === Mode.mono ? 1 : 2);

/** Lists the subbands of each channel in the order of the stream. Those that are `shared` have the first's codes. */
function subbandsOf(settings, subbandCount) {
  const bound = settings.mode === Mode.joint ? 4 * (settings.extension + 1) : subbandCount;
  return repeat(subbandCount, (subband) =>
    repeat(channelCountOf(settings), (channel) => ({ subband, isShared: channel === 1 && subband >= bound })),
  ).flat();
}

/** Gives each subband an allocation, and returns the fields and the subbands that have samples. */
function allocate(subbands, widthOf, choose) {
  let allocation;
  let bits = '';
  const used = subbands.flatMap((each) => {
    if (!each.isShared) {
      allocation = choose(each.subband);
      bits += field(allocation, widthOf(each.subband));
    }
    return allocation === 0 ? [] : [{ ...each, allocation }];
  });
  return { bits, used, coded: used.filter(({ isShared }) => !isShared) };
}

export function layer1Frame(random, settings) {
  const choose = () => settings.allocation ?? (random.oneIn(4) ? random.below(15) : 0);
  const { bits, used, coded } = allocate(subbandsOf(settings, 32), () => 4, choose);
  const scalefactors = used.map(() => field(12 + random.below(51), 6));
  const slot = () => coded.map(({ allocation }) => field(random.below(2 ** (allocation + 1) - 1), allocation + 1));
  const all = [header({ ...settings, layer: 1 }), bits, ...scalefactors, ...repeat(12, slot).flat()].join('');
  return bytesOf(settings.isCut ? all.slice(0, 8 * settings.frameBytes) : all, settings.frameBytes);
}

const powersFrom = (first, last) => repeat(last - first + 1, (index) => 2 ** (first + index) - 1);

/** Tables B.2a and B.2b of ISO/IEC 11172-3, which differ only in how many subbands they have. */
function highRateLevels(subband) {
  if (subband < 3) return [0, ...powersFrom(2, 16)];
  if (subband < 11) return [0, 3, 5, 7, 9, ...powersFrom(4, 13), 65_535];
  return subband < 23 ? [0, 3, 5, 7, 9, 15, 31, 65_535] : [0, 3, 5, 65_535];
}

/** Tables B.2c and B.2d, likewise. */
const lowRateLevels = (subband) => [0, 3, 5, 9, ...powersFrom(4, subband < 2 ? 15 : 7)];

/** For MPEG-1: in free format or at 96 kbit/s a channel and more, or with `isLowRate` at 48 and less. */
export function layer2Frame(random, settings) {
  const { isLowRate, sampleRate } = settings;
  const layer2Levels = isLowRate ? lowRateLevels : highRateLevels;
  const subbandCount = isLowRate ? (sampleRate === 32_000 ? 12 : 8) : sampleRate === 48_000 ? 27 : 30;
  const subbands = subbandsOf(settings, subbandCount);
  const widthOf = (subband) => Math.log2(layer2Levels(subband).length);
  const choose = (subband) => settings.allocation ?? (random.oneIn(4) ? random.below(2 ** widthOf(subband)) : 0);
  const { bits, used, coded } = allocate(subbands, widthOf, choose);
  const scfsi = used.map(() => random.below(4));
  const scalefactors = scfsi.flatMap((each) => repeat([3, 2, 1, 2][each], () => field(12 + random.below(51), 6)));
  const codes = (count, levels) => repeat(count, () => field(random.below(levels), Math.ceil(Math.log2(levels))));
  const granule = () =>
    coded.flatMap(({ subband, allocation }) => {
      const levels = layer2Levels(subband)[allocation];
      return [3, 5, 9].includes(levels) ? codes(1, levels ** 3) : codes(3, levels);
    });
  const sideInfo = [bits, ...scfsi.map((each) => field(each, 2)), ...scalefactors];
  const all = [header({ ...settings, layer: 2 }), ...sideInfo, ...repeat(12, granule).flat()].join('');
  return bytesOf(settings.isCut ? all.slice(0, 8 * settings.frameBytes) : all, settings.frameBytes);
}

/** Some of the codewords of table B.7, by the pair that they stand for. */
const SMALL_PAIRS = { '0,0': '1', '0,1': '001', '1,0': '01', '1,1': '000' };
const ESCAPE_PAIRS = {
  16: { '0,0': '1', '0,15': '000010001', '15,0': '000001100', '15,15': '00000011' },
  24: { '0,0': '1111', '0,15': '001011000', '15,0': '00101011', '15,15': '0011' },
};
const LINBITS = [1, 2, 3, 4, 6, 8, 10, 13, 4, 5, 6, 7, 8, 9, 11, 13];

/** In table 1, or one with `linbits`. */
function pairBits(random, table) {
  const [pair, codeword] = random.pick(Object.entries(table === 1 ? SMALL_PAIRS : ESCAPE_PAIRS[table & 24]));
  const linbits = table === 1 ? 0 : LINBITS[table - 16];
  const tail = (value) => (value === '0' ? '' : field(random.below(2 ** linbits), linbits) + random.below(2));
  return codeword + pair.split(',').map(tail).join('');
}

/** In table B. */
function quadrupleBits(random) {
  const values = field(random.below(16), 4);
  const signs = [...values].map((value) => (value === '1' ? random.below(2) : ''));
  return [...values].map((value) => 1 - value).join('') + signs.join('');
}

/**
 * Values of `scalefac_compress` that give every scalefactor that is sent one width, with how many long, short and mixed
 * blocks then have. At the lower rates there is one for each of the three ranges of values.
 */
const MPEG1_LAYOUT = { compress: 13, width: 3, counts: [21, 36, 35] };
const LSF_LAYOUTS = [
  { compress: 303, width: 3, counts: [21, 36, 33] },
  { compress: 475, width: 3, counts: [18, 30, 27] },
  { compress: 508, width: 2, counts: [21, 36, 33] },
];
const LSF_POSITION_LAYOUTS = [
  { compress: 2 * 129, width: 3, counts: [21, 36, 33] },
  { compress: 2 * 243, width: 3, counts: [18, 30, 27] },
  { compress: 2 * 252, width: 2, counts: [16, 27, 24] },
  // The first again, with narrower fields.
  { compress: 2 * 86, width: 2, counts: [21, 36, 33] },
];

function granuleOf(random, settings) {
  const { isLsf, arePositions, blockType = 0, isMixed = false, table = 1, pairCount, globalGain = 185 } = settings;
  const { layout = 0, positionLayout = layout, pickPosition = (width) => random.below(2 ** width) } = settings;
  const lsfLayout = arePositions ? LSF_POSITION_LAYOUTS[positionLayout] : LSF_LAYOUTS[layout];
  const { compress, width, counts } = isLsf ? lsfLayout : MPEG1_LAYOUT;
  const scalefactor = () => field(arePositions ? pickPosition(width) : random.below(2 ** width), width);
  const mainData = [
    ...repeat(counts[blockType !== 2 ? 0 : isMixed ? 2 : 1], scalefactor),
    ...repeat(pairCount, () => pairBits(random, table)),
    ...repeat(random.below(4), () => quadrupleBits(random)),
  ].join('');
  const regions =
    blockType === 0
      ? `0${field(table, 5).repeat(3)}${field(random.below(128), 7)}`
      : `1${field(blockType, 2)}${Number(isMixed)}${field(table, 5).repeat(2)}${field(random.below(512) & 0o333, 9)}`;
  const sideInfo = [
    field(mainData.length, 12) +
      field(pairCount, 9) +
      field(arePositions ? (settings.secondGain ?? globalGain) : globalGain, 8),
    field(compress + (isLsf && arePositions ? random.below(2) : 0), isLsf ? 9 : 4),
    regions,
    isLsf ? '' : arePositions ? 0 : random.below(2),
    `${random.below(2)}1`,
  ];
  return { sideInfo: sideInfo.join(''), mainData };
}

/**
 * A frame that borrows nothing from the reservoir. `blockTypes` has one for each granule. Intensity stereo begins well
 * below the top band, since decoders disagree on that band when it is the only one.
 */
export function layer3Frame(random, settings) {
  const isLsf = settings.sampleRate < 32_000;
  const channelCount = channelCountOf(settings);
  const hasIntensity = settings.mode === Mode.joint && (settings.extension & Extension.intensity) !== 0;
  const granules = repeat(isLsf ? 1 : 2, (granule) =>
    repeat(channelCount, (channel) => {
      const arePositions = hasIntensity && channel === 1;
      const pairCount = settings.pairCount ?? (arePositions ? random.size(60) - 1 : 200 + random.below(80));
      return granuleOf(random, {
        ...settings,
        isLsf,
        arePositions,
        pairCount,
        blockType: settings.blockTypes?.[granule],
      });
    }),
  ).flat();
  const start = '0'.repeat(isLsf ? 8 + channelCount : 16 + 2 * channelCount);
  const parts = [...granules.map(({ sideInfo }) => sideInfo), ...granules.map(({ mainData }) => mainData)];
  return bytesOf(header({ ...settings, layer: 3 }) + start + parts.join(''), settings.frameBytes);
}
