using System.Text.Json;

namespace Mq.Host.Tests.Crashes;

/// <summary>
/// SIGKILL leaves the page cache alone, so only the system calls can show that "accepted" means flushed.
/// </summary>
public sealed class FlushTests
{
    private const string Write = """7 pwrite64(5</d/mq.db-wal>, "<body>", 6, 0) = 6""";
    private const string Flush = "7 fdatasync(5</d/mq.db-wal>) = 0";
    private const string FlushBegins = "9 fsync(5</d/mq.db-wal> <unfinished ...>";
    private const string FlushEnds = "9 <... fsync resumed>)      = 0";
    private const string Confirm = """8 sendto(6<socket:[1]>, "id-1", 4, 0, NULL, 0) = 4""";

    [ToolFact("strace")]
    public async Task Every_confirmation_follows_the_write_and_the_flush_of_its_message()
    {
        await using var host = new HostProcess("mq.queues.q.consumers.work.type = pull");
        // With -D the host itself is the child that gets our signals.
        host.Wrapper =
        [
            "strace",
            "-D",
            "-f",
            "--seccomp-bpf",
            "-y",
            "-s",
            "70000",
            "-o",
            "trace",
            "-e",
            "trace=/write,/^send,fsync,fdatasync",
        ];
        await host.StartAsync();
        var confirmed = (await Task.WhenAll(Enumerable.Range(0, 8).Select(producer => PublishAsync(host, producer))))
            .SelectMany(all => all)
            .ToList();
        (await host.TerminateAsync()).Succeeded();

        var calls = SystemCall.Parse(File.ReadLines(host.PathOf("trace")));
        Assert.Equal(8 * 20, confirmed.Count);
        Assert.Empty(Unflushed(calls, confirmed));
        Assert.Equal(confirmed.Count, Unflushed(calls.FindAll(call => !call.IsFlush), confirmed).Count());
    }

    [Theory]
    [InlineData(true, Write, Flush, Confirm)]
    [InlineData(true, Write, FlushBegins, FlushEnds, Confirm)]
    [InlineData(false, Write, Confirm)]
    [InlineData(false, Write, Flush)]
    [InlineData(false, Flush, Confirm)]
    [InlineData(false, Write, Confirm, Flush)]
    [InlineData(false, Flush, Write, Confirm)]
    [InlineData(false, Write, FlushBegins, Confirm, FlushEnds)]
    [InlineData(false, FlushBegins, Write, FlushEnds, Confirm)]
    [InlineData(false, Write, "7 fsync(4</d/mq.db>) = 0", Confirm)]
    [InlineData(false, Write, "7 fsync(5</d/mq.db-wal>) = -1 EIO (Input/output error)", Confirm)]
    public void Only_a_trace_with_a_whole_flush_between_write_and_confirmation_passes(
        bool passes,
        params string[] trace
    ) => Assert.Equal(passes, !Unflushed(SystemCall.Parse(trace), [("id-1", "<body>")]).Any());

    private static IEnumerable<string> Unflushed(List<SystemCall> calls, List<(string Id, string Mark)> confirmed) =>
        from message in confirmed
        let write = calls.Find(call =>
            call is { OnLog: true, Succeeded: true } && call.Text.Contains(message.Mark, StringComparison.Ordinal)
        )
        let answer = calls.Find(call => call.OnSocket && call.Text.Contains(message.Id, StringComparison.Ordinal))
        where
            write is null
            || answer is null
            || !calls.Exists(call =>
                call is { OnLog: true, IsFlush: true, Succeeded: true }
                && write.When.Precedes(call.When)
                && call.When.Precedes(answer.When)
            )
        select message.Id;

    // A body has its mark twice, since the end of a page may split one.
    private static async Task<List<(string Id, string Mark)>> PublishAsync(HostProcess host, int producer)
    {
        List<(string, string)> confirmed = [];
        for (var round = 0; round < 5; round++)
        {
            var marks = Enumerable.Range(0, 4).Select(place => $"[mark-{producer}-{round}-{place}]").ToList();
            confirmed.Add((await host.PublishAsync("q", marks[0] + marks[0]), marks[0]));
            var batch = await host.PostAsync(
                "/v1/queues/q/batches",
                JsonSerializer.Serialize(new { messages = marks[1..].Select(mark => new { body = mark + mark }) })
            );
            confirmed.AddRange(batch.GetProperty("ids").Deserialize<string[]>()!.Zip(marks[1..]));
        }
        return confirmed;
    }
}
