using Microsoft.Playwright;

namespace Mq.Host.Tests.AspNetCore.Dashboard;

/// <summary>One Chromium and one host for the browser tests, with a queue for each.</summary>
public sealed class DashboardRig : IAsyncLifetime
{
    private IPlaywright? _playwright;
    private IBrowser? _browser;

    internal SharedHost Shared { get; } = new();

    public async Task InitializeAsync()
    {
        if (BrowserFactAttribute.Chromium is null)
            return;
        var starting = Shared.InitializeAsync();
        Assertions.SetDefaultExpectTimeout(30_000);
        _playwright = await Playwright.CreateAsync();
        _browser = await _playwright.Chromium.LaunchAsync(
            new() { ExecutablePath = BrowserFactAttribute.Chromium, Args = ["--disable-gpu", "--disable-quic"] }
        );
        await starting;
    }

    public async Task DisposeAsync()
    {
        if (_browser is not null)
            await _browser.DisposeAsync();
        _playwright?.Dispose();
        if (Shared.Host is not null)
            await Shared.DisposeAsync();
    }

    /// <summary>
    /// Runs <paramref name="test"/> on a new page, and fails on a script error or a breach of the security policy.
    /// </summary>
    internal async Task VisitAsync(string path, Func<IPage, Task> test, HostProcess? host = null)
    {
        await using var context = await _browser!.NewContextAsync();
        var page = await context.NewPageAsync();
        var errors = new System.Collections.Concurrent.ConcurrentQueue<string>();
        page.PageError += (_, error) => errors.Enqueue(error);
        page.Console += (_, line) =>
        {
            if (line.Type == "error" && !line.Text.StartsWith("Failed to load resource", StringComparison.Ordinal))
                errors.Enqueue(line.Text);
        };
        await page.GotoAsync($"{(host ?? Shared.Host).Url}/#/{path}");
        await test(page);
        Assert.Empty(errors);
    }
}

/// <summary>Finds things on the page as a user would name them.</summary>
internal static class Pages
{
    public static ILocator Button(this IPage page, string name) =>
        page.GetByRole(AriaRole.Button, new() { Name = name, Exact = true });

    public static ILocator Part(this IPage page, string label) => page.GetByLabel(label, new() { Exact = true });

    public static Task SaysAsync(this ILocator part, string text) => Assertions.Expect(part).ToContainTextAsync(text);

    public static Task SaysAsync(this IPage page, string text) => page.Locator("body").SaysAsync(text);

    public static ILocator Link(this IPage page, string name) =>
        page.GetByRole(AriaRole.Link, new() { Name = name, Exact = true });

    /// <summary>Goes to what follows "#/" in an address, without loading the page again.</summary>
    public static Task OpenAsync(this IPage page, string path) =>
        page.EvaluateAsync("path => location.hash = `#/${path}`", path);

    /// <summary>Begins an action, and confirms it in the dialog.</summary>
    public static async Task ActAsync(this IPage page, string button, string confirmation)
    {
        await page.Button(button).ClickAsync();
        await page.Button(confirmation).ClickAsync();
    }

    public static async Task EnterAsync(this IPage page, string label, string text)
    {
        await page.Part(label).FillAsync(text);
        await page.Keyboard.PressAsync("Enter");
    }
}
