export { unpackBinary as loadBinary } from './binary.js';
