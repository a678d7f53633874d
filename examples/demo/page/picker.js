// The ways to choose audio. Each gives a list of `{ name, source }`.
import { byId, showError } from './text.js';

const sampleAt = (path) => ({
  name: path.split('/').at(-1),
  source: new URL(`/samples/${path}`, location),
  isSample: true,
});

function entryOfUrl(text) {
  const source = URL.canParse(text) ? new URL(text) : undefined;
  if (!/^https?:$/.test(source?.protocol)) throw new Error('An address begins with https:// or http://');
  return { name: source.pathname.split('/').at(-1) || source.host, source };
}

export function watchPicker(onPick) {
  const pickFiles = (files) =>
    files.length > 0 && onPick([...files].map((file) => ({ name: file.name, source: file })));
  for (const button of document.querySelectorAll('[data-samples]')) {
    button.addEventListener('click', () => onPick(button.dataset.samples.split(' ').map(sampleAt)));
  }
  byId('file').addEventListener('change', ({ target }) => {
    pickFiles(target.files);
    // Otherwise choosing the same file again would do nothing.
    target.value = '';
  });
  byId('url-form').addEventListener('submit', (event) => {
    event.preventDefault();
    try {
      onPick([entryOfUrl(byId('url').value.trim())]);
    } catch (error) {
      showError(error);
    }
  });
  for (const name of ['dragover', 'dragleave', 'drop']) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('dragging', name === 'dragover');
      if (name === 'drop') pickFiles(event.dataTransfer.files);
    });
  }
}
