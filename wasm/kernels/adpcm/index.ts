// Decodes ADPCM a block at a time, from the input area to one array of 16-bit samples a channel, in 32-bit lanes.
export { INPUT_AREA, INPUT_BYTES, OUTPUT_AREA, OUTPUT_SAMPLES, reset } from './block';
export { decodeImaBlock, decodeQuickTimeBlock } from './ima';
export { decodeMicrosoftBlock, PREDICTOR_AREA } from './microsoft';
