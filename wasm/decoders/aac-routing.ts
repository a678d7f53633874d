// Which channel of which element of an AAC block goes to which speaker.
import { defaultLayout, toWavOrder } from '../../codec-core/channel-layout.js';
import type { AacLayout, ChannelElement } from '../../codec-core/codecs/aac/layout.js';

export interface ChannelSource {
  readonly elementIndex: number;
  readonly channel: number;
}

export interface Routing {
  readonly channelLayout: number;
  /** In WAV order. A channel whose element the block leaves out has no source, and is silent. */
  readonly sources: readonly (ChannelSource | undefined)[];
}

const widthOf = ({ type }: ChannelElement): number => (type === 'cpe' ? 2 : 1);

/** From the seven bits that open an element. */
export function elementOf(id: number): ChannelElement {
  const type = id >> 4;
  return { type: type === 0 ? 'sce' : type === 1 ? 'cpe' : 'lfe', tag: id & 0xf };
}

/**
 * Undefined if the block's `elements` cannot be those of `layout`. A lone channel is routed to two speakers if
 * `isStereo`; the kernel's second channel is then the first again, or the right one of parametric stereo.
 */
export function routeChannels(
  layout: AacLayout,
  elements: readonly ChannelElement[],
  trustsTags: boolean,
  isStereo: boolean,
): Routing | undefined {
  const inOrder = elements.flatMap((element, elementIndex) => channelsOf(element, elementIndex));
  // Mono and stereo streams often declare the one and hold the other.
  if (elements.length === 1 && layout.elements.length <= 1) {
    const sources = isStereo ? [inOrder[0], { elementIndex: 0, channel: 1 }] : inOrder;
    return { channelLayout: defaultLayout(sources.length), sources };
  }
  // A stream joined between two program config elements has channels, but no speakers as yet.
  if (layout.channelCount === 0) return { channelLayout: 0, sources: inOrder };
  const sources = (trustsTags && matchTags(layout, elements)) || inOrder;
  if (sources.length !== layout.channelCount) return undefined;
  if (!layout.speakers) return { channelLayout: 0, sources };
  const { layout: channelLayout, sourceChannels } = toWavOrder(layout.speakers);
  return { channelLayout, sources: sourceChannels.map((channel) => sources[channel]) };
}

function channelsOf(element: ChannelElement, elementIndex: number): ChannelSource[] {
  return Array.from({ length: widthOf(element) }, (_, channel) => ({ elementIndex, channel }));
}

/** Undefined if the block has an element that the layout does not list. */
function matchTags(layout: AacLayout, elements: readonly ChannelElement[]): (ChannelSource | undefined)[] | undefined {
  const indexes = layout.elements.map((listed) =>
    elements.findIndex(({ type, tag }) => type === listed.type && tag === listed.tag),
  );
  if (elements.some((_, index) => !indexes.includes(index))) return undefined;
  return layout.elements.flatMap((listed, place) =>
    channelsOf(listed, indexes[place]).map((source) => (source.elementIndex < 0 ? undefined : source)),
  );
}
