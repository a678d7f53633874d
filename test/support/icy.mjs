// What a station that speaks ICY sends.
import { piecesOf } from '../sources/clip.mjs';

export const INTERVAL = 8192;
export const ICY = { 'icy-name': 'Test', 'icy-metaint': INTERVAL };

/** `texts[n]` follows the nth stretch of audio. */
export function withMetadata(audio, texts, interval = INTERVAL) {
  const blocks = [...piecesOf(audio, interval)].flatMap((piece, index) => {
    const text = Buffer.from(texts[index] ?? '');
    const block = Buffer.alloc(1 + 16 * Math.ceil(text.length / 16));
    block[0] = (block.length - 1) / 16;
    text.copy(block, 1);
    return piece.length < interval ? [piece] : [piece, block];
  });
  return Buffer.concat(blocks);
}

export const titled = (title) => `StreamTitle='${title}';`;
