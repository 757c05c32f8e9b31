namespace Mq.Host.Tests.Sources;

public sealed class FileSourceTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("capacity = 0")]
    [InlineData("capacity = 3")]
    [InlineData("capacity = unbounded, max-bytes = 300B")]
    public async Task Every_line_arrives_once_through_a_small_queue_a_rotation_and_a_restart(string limits)
    {
        var lines = Enumerable.Range(0, 60).Select(i => $"line {i}").ToList();
        File.WriteAllLines(_folder["in.log"], lines[..40]);
        var taken = new List<string>();
        await using (var host = await StartAsync(limits))
        {
            taken.AddRange(await host.TakeAsync(10));
            File.Move(_folder["in.log"], _folder["in.log.1"]);
            File.WriteAllLines(_folder["in.log"], lines[40..]);
            taken.AddRange(await host.TakeAsync(10));
        }
        await using (var host = await StartAsync(limits))
        {
            taken.AddRange(await host.TakeAsync(40));
            Assert.Equal(60, (await host.Queue.GetStatusAsync()).Accepted);
        }
        Assert.Equal(lines, taken);
    }

    [Fact]
    public async Task Skipped_lines_and_a_waiting_one_are_in_the_log_and_the_status()
    {
        File.WriteAllBytes(_folder["in.log"], [.. "far too long\n"u8, 0xE9, .. "\ngood\nlast"u8]);
        await using var host = await StartAsync("max-message-size = 8B");
        Assert.Equal(["good"], await host.TakeAsync(1));
        await host.UntilAsync(() => host.Config.SourceOf("q")!.Note?.Contains("line 4 is waiting") == true);

        Assert.Matches("2 skipped.*Line 2 is not valid utf-8.*source.encoding", host.Config.SourceOf("q")!.Note);
        Assert.Collection(
            host.Logged,
            line => Assert.Contains("Line 1 is longer", line),
            line => Assert.Contains("Line 2 is not valid", line),
            line => Assert.Contains("line 4 is waiting", line)
        );
        Assert.Collection(
            await host.Queue.ReadAuditAsync().Where(entry => entry.Event == "source-skipped").ToListAsync(),
            entry => Assert.Contains("Line 1 is longer", entry.Reason),
            entry => Assert.Contains("Line 2 is not valid", entry.Reason)
        );
    }

    [Fact]
    public async Task Flush_after_sends_a_last_line_once_in_the_named_encoding()
    {
        File.WriteAllBytes(_folder["in.log"], [.. "caf"u8, 0xE9]);
        await using var host = await StartAsync("source { flush-after = 100ms, encoding = windows-1252 }");
        Assert.Equal(["café"], await host.TakeAsync(1));
        File.AppendAllText(_folder["in.log"], "\nnext\n");
        Assert.Equal(["next"], await host.TakeAsync(1));
    }

    public void Dispose() => _folder.Dispose();

    private Task<InProcessHost> StartAsync(string settings) =>
        InProcessHost.StartAsync(
            _folder,
            $"mq.queues.q {{ source.file = in.log, consumers.worker.type = pull, {settings} }}"
        );
}
