import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { SharedValue, useShared } from '../lib/shared-value.js';
import { Form, type FormProps } from './form.js';
import type { Parent } from './layout.js';

const shown = new SharedValue<{ title: string; content: ComponentChildren } | null>(null);

/** Replaces any dialog that is open. */
export const openDialog = (title: string, content: ComponentChildren) => shown.set({ title, content });
export const closeDialog = () => shown.set(null);

/** The browser's own modal dialog keeps the focus inside, closes on Escape and gives the focus back. */
export function DialogHost() {
  const current = useShared(shown);
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    dialog.current?.close();
    if (current) dialog.current?.showModal();
  }, [current]);
  useLayoutEffect(() => closeDialog, []);
  return (
    <dialog ref={dialog} aria-label={current?.title} onClose={() => dialog.current?.open || closeDialog()}>
      {current && (
        <div class="stack" key={current.title}>
          <h2>{current.title}</h2>
          {current.content}
        </div>
      )}
    </dialog>
  );
}

/** Closes its dialog once submitted, unless that has opened another. */
export function DialogForm({ onSubmit, ...form }: FormProps) {
  const submit: FormProps['onSubmit'] = async (values) => {
    const own = shown.value;
    await onSubmit(values);
    if (shown.value === own) closeDialog();
  };
  return <Form {...form} onSubmit={submit} onCancel={closeDialog} />;
}

export const DialogResult = ({ children }: Parent) => (
  <>
    {children}
    <footer>
      <button type="button" class="primary" onClick={closeDialog}>
        Done
      </button>
    </footer>
  </>
);

interface OpenerProps extends Parent {
  label: string;
  title?: string;
  look?: 'primary' | 'small';
}

/** A button that shows its children in a dialog. */
export const DialogButton = ({ label, title = label, look, children }: OpenerProps) => (
  <button type="button" class={look} aria-haspopup="dialog" onClick={() => openDialog(title, children)}>
    {label}
  </button>
);

export const ConfirmButton = ({
  run,
  children,
  ...opener
}: OpenerProps & { run: () => Promise<unknown> }) => (
  <DialogButton {...opener}>
    <DialogForm submit={opener.label} danger onSubmit={run}>
      <p>{children}</p>
    </DialogForm>
  </DialogButton>
);
