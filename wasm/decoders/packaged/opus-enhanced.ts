// package.json chooses between opus-ml.ts and opus-ml-asset.ts.
export { createDecoder } from '#wasm/decoders/packaged/opus-ml';
