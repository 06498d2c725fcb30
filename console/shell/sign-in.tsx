import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Head } from '../api/generated.js';
import { refusalOf, request } from '../api/request.js';
import logo from '../logo.svg';
import { Button, Check, Form } from '../parts/controls.js';
import { Notice } from '../parts/notices.js';
import { signIn, token } from '../state/token.js';

const UNKNOWN = 'The server does not know this token.';

/** What is wrong with a token, if anything. */
async function faultOf(candidate: string): Promise<string | undefined> {
  // No header can hold anything else.
  if (!/^[ -~]+$/.test(candidate)) return UNKNOWN;
  try {
    await request(Head, {}, { as: candidate });
    return undefined;
  } catch (error) {
    const { code, message } = refusalOf(error);
    return code === 'UNAUTHENTICATED' ? UNKNOWN : message;
  }
}

export function SignIn(): VNode {
  const field = useRef<HTMLInputElement>(null);
  const [remember, setRemember] = useState(false);
  const [fault, setFault] = useState(token.value && 'The server no longer knows your token.');
  useEffect(() => {
    document.title = 'Sign in · mollydb';
    field.current?.focus();
  }, []);

  async function submit(): Promise<void> {
    const candidate = field.current?.value.trim() ?? '';
    const found = await faultOf(candidate);
    if (found) setFault(found);
    else signIn(candidate, remember);
  }

  return (
    <main class="gate">
      <Form class="card sign-in" onSubmit={submit}>
        <img src={logo} alt="" width="40" height="40" />
        <div>
          <h1>Sign in to mollydb</h1>
          <p class="about">This server needs a token. You will see what yours may read.</p>
        </div>
        {fault && <Notice tone="error" title={fault} />}
        <label class="field">
          Token
          <input ref={field} type="password" autocomplete="current-password" required />
        </label>
        <Check checked={remember} onChange={setRemember}>
          Remember it in this browser
        </Check>
        <Button kind="primary" submits>
          Sign in
        </Button>
        <p class="hint">
          An admin makes one with <code>mollydb token</code>.
        </p>
      </Form>
    </main>
  );
}
