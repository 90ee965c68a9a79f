import { render } from 'preact';
import { App } from './app.js';
import { watchSignInLinks } from './lib/session.js';

watchSignInLinks();
render(<App />, document.body);
