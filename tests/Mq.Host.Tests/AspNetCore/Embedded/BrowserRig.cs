using System.Collections.Concurrent;
using Microsoft.Playwright;
using Mq.Host.Tests.AspNetCore.Dashboard;

namespace Mq.Host.Tests.AspNetCore.Embedded;

/// <summary>One Chromium for the tests of an application's dashboard.</summary>
public sealed class BrowserRig : IAsyncLifetime
{
    private IPlaywright? _playwright;
    private IBrowser? _browser;

    public async Task InitializeAsync()
    {
        if (BrowserFactAttribute.Chromium is null)
            return;
        Assertions.SetDefaultExpectTimeout(30_000);
        _playwright = await Playwright.CreateAsync();
        _browser = await _playwright.Chromium.LaunchAsync(
            new() { ExecutablePath = BrowserFactAttribute.Chromium, Args = ["--disable-gpu", "--disable-quic"] }
        );
    }

    public async Task DisposeAsync()
    {
        if (_browser is not null)
            await _browser.DisposeAsync();
        _playwright?.Dispose();
    }

    /// <summary>Runs <paramref name="test"/> on a new page with no cookies, and fails on a script error.</summary>
    internal async Task VisitAsync(string url, Func<IPage, Task> test)
    {
        await using var context = await _browser!.NewContextAsync();
        var page = await context.NewPageAsync();
        var errors = new ConcurrentQueue<string>();
        page.PageError += (_, error) => errors.Enqueue(error);
        await page.GotoAsync(url);
        await test(page);
        Assert.Empty(errors);
    }
}
