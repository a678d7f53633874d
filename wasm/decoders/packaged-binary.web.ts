export { unpackBinary as loadBinary } from './packaged-binary.js';
