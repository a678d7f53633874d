// As much of a video stream as tells when it begins: the Theora specification, 6.2 and A.2.
import { ByteCursor } from '../../../codec-core/byte-cursor.js';
import { hasText } from '../../../codec-core/bytes.js';
import type { Page } from '../../../codec-core/ogg/page.js';

const THEORA = '\x80theora';
const THEORA_HEADER_BYTES = 42;
/** Then VP8, Dirac, Daala and OGM. */
const SIGNATURES = [THEORA, 'OVP80', 'BBCD\0', '\x80daala', '\x01video'];
const FULL_SEGMENT_BYTES = 255;

export const opensVideo = ({ body }: Page): boolean => SIGNATURES.some((signature) => hasText(body, 0, signature));

/** When the first picture that ends on `page` is shown. Undefined if there is none, or the codec is not Theora. */
export function pictureSeconds({ body: header }: Page, { granule, segmentSizes }: Page): number | undefined {
  if (!granule || header.length < THEORA_HEADER_BYTES || !hasText(header, 0, THEORA)) return undefined;
  const fields = new ByteCursor(header, 'The Theora header');
  fields.skip(THEORA.length);
  const countsFromOne = fields.u24() >= 0x030201;
  fields.skip(12); // The size and the place of the picture.
  const [rate, scale] = [fields.u32(), fields.u32()];
  fields.skip(10); // The aspect ratio, the colour space and the bit rate.
  const keyUnit = 2 ** ((fields.u16() >> 5) & 0x1f);
  // A granule position is the number of a key frame, and the count of pictures since.
  const endCount = Math.floor(granule / keyUnit) + (granule % keyUnit) + (countsFromOne ? 0 : 1);
  const pictureCount = segmentSizes.filter((byteCount) => byteCount < FULL_SEGMENT_BYTES).length;
  return rate > 0 ? ((endCount - pictureCount) * scale) / rate : undefined;
}
