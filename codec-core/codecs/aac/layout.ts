import type { BitCursor } from '../../bit-cursor.js';
import { Speaker } from '../../channel-layout.js';

/** One element of a raw data block that carries output channels. */
export interface ChannelElement {
  readonly type: 'sce' | 'cpe' | 'lfe';
  /** Binding only under a program config element: otherwise elements go by their order. */
  readonly tag: number;
}

/** What the channels of an AAC stream are. */
export interface AacLayout {
  /** In the order of the numbered configuration or of the program config element. */
  readonly elements: readonly ChannelElement[];
  readonly channelCount: number;
  /** The speaker of each channel of `elements`, ready for `toWavOrder`; undefined if some have no WAV position. */
  readonly speakers: readonly number[] | undefined;
}

const CENTER = [Speaker.frontCenter];
const FRONT = [Speaker.frontLeft, Speaker.frontRight];
const INNER_FRONT = [Speaker.frontLeftOfCenter, Speaker.frontRightOfCenter];
const SIDE = [Speaker.sideLeft, Speaker.sideRight];
const BACK = [Speaker.backLeft, Speaker.backRight];
const BACK_CENTER = [Speaker.backCenter];
const LFE = [Speaker.lowFrequency];
const TOP_FRONT = [Speaker.topFrontLeft, Speaker.topFrontRight];
const TOP_BACK = [Speaker.topBackLeft, Speaker.topBackRight];

/** The speakers of each element, by channel configuration. Encoders use 7 for ordinary 7.1, whatever it was meant for. */
const NUMBERED: Readonly<Record<number, readonly (readonly number[])[]>> = {
  1: [CENTER],
  2: [FRONT],
  3: [CENTER, FRONT],
  4: [CENTER, FRONT, BACK_CENTER],
  5: [CENTER, FRONT, BACK],
  6: [CENTER, FRONT, BACK, LFE],
  7: [CENTER, FRONT, SIDE, BACK, LFE],
  11: [CENTER, FRONT, BACK, BACK_CENTER, LFE],
  12: [CENTER, FRONT, SIDE, BACK, LFE],
  14: [CENTER, FRONT, BACK, LFE, TOP_FRONT],
};

/** Configuration 13, which has speakers that WAV cannot name. */
const ELEMENTS_22_2 = 'sce cpe cpe cpe cpe sce lfe lfe sce cpe cpe sce cpe sce sce cpe';

const widthOf = ({ type }: ChannelElement): number => (type === 'cpe' ? 2 : 1);
const countChannels = (elements: readonly ChannelElement[]): number =>
  elements.reduce((sum, element) => sum + widthOf(element), 0);

/** The layout of a numbered channel configuration; undefined for 0 and for reserved numbers. */
export function numberedLayout(channelConfig: number): AacLayout | undefined {
  const groups = NUMBERED[channelConfig];
  if (!groups && channelConfig !== 13) return undefined;
  const types = groups
    ? groups.map((group) => (group === LFE ? 'lfe' : group.length === 2 ? 'cpe' : 'sce'))
    : (ELEMENTS_22_2.split(' ') as ChannelElement['type'][]);
  const nextTag = { sce: 0, cpe: 0, lfe: 0 };
  const elements = types.map((type) => ({ type, tag: nextTag[type]++ }));
  return { elements, channelCount: countChannels(elements), speakers: groups?.flat() };
}

type Zone = 'front' | 'side' | 'back' | 'lfe';

interface PlacedElement extends ChannelElement {
  readonly zone: Zone;
  /** 0 at ear level, 1 above, 2 below. */
  height: number;
}

const HEIGHT_COMMENT_MARK = 0xac;

/**
 * Reads a program config element from just after its element id (ISO/IEC 14496-3, 4.4.1.1). Its padding is counted
 * from `alignFromBit`: the first bit of the raw data block or of the AudioSpecificConfig.
 */
export function parseProgramConfig(bits: BitCursor, alignFromBit = 0): AacLayout {
  bits.skip(4 + 2 + 4); // Tag, profile and rate index.
  const [frontCount, sideCount, backCount] = [bits.bits(4), bits.bits(4), bits.bits(4)];
  const [lfeCount, dataCount, couplingCount] = [bits.bits(2), bits.bits(3), bits.bits(4)];
  for (const mixdownBits of [4, 4, 3]) if (bits.flag()) bits.skip(mixdownBits);

  const readZone = (zone: Zone, count: number): PlacedElement[] =>
    Array.from({ length: count }, () => {
      const type = zone === 'lfe' ? 'lfe' : bits.flag() ? 'cpe' : 'sce';
      return { type, tag: bits.bits(4), zone, height: 0 };
    });
  const ring = [...readZone('front', frontCount), ...readZone('side', sideCount), ...readZone('back', backCount)];
  const placed = [...ring, ...readZone('lfe', lfeCount)];
  bits.skip(4 * dataCount + 5 * couplingCount);
  bits.skip((alignFromBit - bits.bitOffset) & 7);

  const commentBits = 8 * bits.bits(8);
  const endBit = bits.bitOffset + commentBits;
  if (commentBits >= 8 + 2 * ring.length && bits.bits(8) === HEIGHT_COMMENT_MARK) {
    for (const element of ring) element.height = bits.bits(2);
  }
  bits.skip(endBit - bits.bitOffset);

  const elements = placed.map(({ type, tag }) => ({ type, tag }));
  return { elements, channelCount: countChannels(elements), speakers: assignSpeakers(placed) };
}

function assignSpeakers(placed: readonly PlacedElement[]): number[] | undefined {
  const inZone = (zone: Zone, height: number): PlacedElement[] =>
    placed.filter((element) => element.zone === zone && element.height === height);
  const assigned = new Map<PlacedElement, number[]>();

  /** Gives an odd channel the centre speaker, and the others the `paired` speakers in order. */
  const assign = (elements: PlacedElement[], paired: readonly number[], center?: number): void => {
    const singles = elements.filter((element) => widthOf(element) === 1);
    const middle = singles.length % 2 === 1 ? singles.at(singles[0].zone === 'back' ? -1 : 0) : undefined;
    const free = [...paired];
    for (const element of elements) {
      if (element !== middle) assigned.set(element, free.splice(0, widthOf(element)));
      else if (center) assigned.set(element, [center]);
    }
  };

  const [front, side, back] = [inZone('front', 0), inZone('side', 0), inZone('back', 0)];
  assign(front, countChannels(front) >= 4 ? [...INNER_FRONT, ...FRONT] : FRONT, Speaker.frontCenter);
  assign(side, SIDE);
  assign(back, side.length === 0 && countChannels(back) >= 4 ? [...SIDE, ...BACK] : BACK, Speaker.backCenter);
  assign(inZone('lfe', 0), [], Speaker.lowFrequency);
  assign(inZone('front', 1), TOP_FRONT, Speaker.topFrontCenter);
  assign(inZone('side', 1), [], Speaker.topCenter);
  assign(inZone('back', 1), TOP_BACK, Speaker.topBackCenter);

  const speakers = placed.flatMap((element) => assigned.get(element) ?? []);
  return speakers.length === countChannels(placed) ? speakers : undefined;
}
