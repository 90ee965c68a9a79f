import { render } from 'preact';

render(<h1>Hookwright</h1>, document.body);
