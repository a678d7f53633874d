/** What `#kernels/<name>` resolves to: the kernel's WASM binary, written by the build. */
declare const base64: string;
export default base64;
