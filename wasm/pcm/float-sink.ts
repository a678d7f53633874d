/** The most frames that the stages of a conversion hand on at once. */
export const BLOCK_FRAMES = 4096;

/** Takes the first `frameCount` samples of each channel, which are valid during the call only. */
export type FloatSink = (channels: readonly Float32Array[], frameCount: number) => void;
