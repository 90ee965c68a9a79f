import { useMemo, useState } from 'preact/hooks';
import { indentJson } from '../lib/json-text.js';

function CopyButton({ text, label }: { text: string; label: string }) {
  const [outcome, setOutcome] = useState<string>();
  async function copy() {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome('Copied');
    } catch {
      // Browsers offer the clipboard only over HTTPS and on localhost.
      setOutcome('Select it to copy');
    }
    setTimeout(() => setOutcome(undefined), 2000);
  }
  return (
    <button
      type="button"
      class="small"
      aria-label={`Copy ${label.toLowerCase()}`}
      aria-live="polite"
      onClick={copy}
    >
      {outcome ?? 'Copy'}
    </button>
  );
}

/** Copying always takes the exact text, however it is shown. */
export function Code({ label, text }: { label: string; text: string }) {
  const [exact, setExact] = useState(false);
  const indented = useMemo(() => indentJson(text), [text]);
  return (
    <figure class="code" aria-label={label}>
      <figcaption>
        <span>{label}</span>
        {indented !== text && (
          <button type="button" class="small" aria-pressed={exact} onClick={() => setExact(!exact)}>
            Exact text
          </button>
        )}
        <CopyButton text={text} label={label} />
      </figcaption>
      <pre>{exact ? text : indented}</pre>
    </figure>
  );
}

export const ShownOnce = ({ label, text }: { label: string; text: string }) => (
  <>
    <p class="notice retrying">Copy the {label.toLowerCase()} now. It will not be shown again.</p>
    <Code label={label} text={text} />
  </>
);
