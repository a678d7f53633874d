/** As a media element's `buffered`, with one range or none. */
export function timeRangesOf(range: readonly [start: number, end: number] | undefined): TimeRanges {
  const edge =
    (side: 0 | 1) =>
    (index: number): number => {
      if (!range || index !== 0) throw new DOMException(`There is no range ${index}`, 'IndexSizeError');
      return range[side];
    };
  return { length: range ? 1 : 0, start: edge(0), end: edge(1) };
}
