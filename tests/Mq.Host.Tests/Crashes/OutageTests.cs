using System.Diagnostics;
using Mq.Testing;
using Xunit.Abstractions;

namespace Mq.Host.Tests.Crashes;

/// <summary>The store fails under a running host, and then works again. MQ_LOCK_SECONDS=60 is the long form.</summary>
public sealed class OutageTests(ITestOutputHelper output) : IAsyncLifetime
{
    private const int Capacity = 5;

    private readonly HostProcess _host = NewHost();

    public async Task InitializeAsync()
    {
        await _host.StartAsync();
        await _host.PublishAsync("q", "before", "wait=processed");
    }

    public async Task DisposeAsync() => await _host.DisposeAsync();

    [ToolFact("prlimit")]
    public async Task The_queue_outlasts_a_full_disk()
    {
        // Part of the next page still fits, so the log gets a torn end.
        await LimitFilesAsync($"{new FileInfo(_host.PathOf("data/mq.db-wal")).Length + 5000}");
        await OutlastAsync("disk I/O error", 1, () => LimitFilesAsync("unlimited"));
    }

    [Fact]
    public async Task The_queue_outlasts_a_lock_held_by_another_process()
    {
        using var database = new Database(_host);
        database.Run("BEGIN IMMEDIATE");
        await OutlastAsync("database is locked", LongForm.Setting("MQ_LOCK_SECONDS") ?? 8, () =>
            Task.FromResult(database.Run("ROLLBACK"))
        );
    }

    [Fact]
    public async Task The_queue_outlasts_a_journal_that_refuses_commits()
    {
        using var database = new Database(_host);
        database.Run(
            "CREATE TRIGGER broken BEFORE INSERT ON mq_journal BEGIN SELECT RAISE(ABORT, 'out of order'); END"
        );
        await OutlastAsync("out of order", 1, () => Task.FromResult(database.Run("DROP TRIGGER broken")));
    }

    private static HostProcess NewHost() =>
        new($$"""mq.queues.q { capacity = {{Capacity}}, consumers.out { type = file, path = "out.txt" } }""")
        {
            // A write past the limit on file size then fails, instead of ending the process.
            Wrapper = OperatingSystem.IsLinux() ? ["sh", "-c", "trap '' XFSZ; exec \"$@\"", "sh"] : [],
        };

    private async Task OutlastAsync(string cause, int seconds, Func<Task> repair)
    {
        using var caller = new Caller(() => [_host.Url]);
        List<string> codes = [];
        // More than the capacity, so that slots kept by failed publishes would show as "full".
        for (
            var clock = Stopwatch.StartNew();
            codes.Count < 3 * Capacity || clock.Elapsed.TotalSeconds < seconds;
            await Task.Delay(100)
        )
        {
            codes.Add((await PublishAsync(codes.Count, "0s")).Code);
            Assert.True(codes[^1] is "unavailable" or "outcome-unknown", string.Join(' ', codes));
            var ready = await caller.CallAsync("/readyz");
            Assert.Equal("unavailable", ready.Code);
            Assert.Contains(cause, ready.Text("detail"), StringComparison.Ordinal);
        }

        await repair();
        var repaired = Stopwatch.StartNew();
        await Patiently.UntilAsync("the queue resumes", async () =>
            (await caller.CallAsync("/readyz")).Told == Told.Yes
        );
        output.WriteLine(
            $"{string.Join(", ", codes.CountBy(code => code))}; ready {repaired.ElapsedMilliseconds} ms after the repair"
        );
        foreach (var (number, code) in codes.Index())
        {
            var (first, second) = (await PublishAsync(number, "60s"), await PublishAsync(number, "60s"));
            Assert.False(
                code == "unavailable" && first.Json.GetProperty("duplicate").GetBoolean(),
                $"m{number} was refused, yet stored."
            );
            Assert.Equal(first.Text("id"), second.Text("id"));
        }
        await _host.WaitForStatusAsync("q", status => status.GetProperty("depth").GetInt32() == 0);
        Assert.Equal(
            codes.Select((_, number) => $"m{number}").Append("before").Order(),
            File.ReadLines(_host.PathOf("out.txt")).Order()
        );

        Task<Answer> PublishAsync(int number, string timeout) =>
            caller.CallAsync($"/v1/queues/q/messages?dedupe=m{number}&timeout={timeout}", $"m{number}");
    }

    private async Task LimitFilesAsync(string bytes)
    {
        using var prlimit = Process.Start("prlimit", ["--pid", $"{_host.Process.Id}", $"--fsize={bytes}:"]);
        await prlimit.WaitForExitAsync();
        Assert.Equal(0, prlimit.ExitCode);
    }
}
