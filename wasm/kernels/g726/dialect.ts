/**
 * FFmpeg's encoder departs from the standard in two places. A decoder must follow the encoder's state, so at five bits
 * the standard's turns its files to noise, and at fewer adds some.
 */
export class Dialect {
  static isFfmpeg: bool = false;
}
