// The test writes the manual's examples beside this file.
const examples = import.meta.glob('./example-*.js');

globalThis.runExample = async (name) => {
  globalThis.example = await examples[`./example-${name}.js`]();
};
