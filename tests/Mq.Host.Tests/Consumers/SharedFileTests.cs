using System.Text.Json;

namespace Mq.Host.Tests.Consumers;

/// <summary>Two processes whose <c>file</c> consumers have one path.</summary>
public sealed class SharedFileTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Config =>
        $$"""
            mq.store.type = memory
            mq.queues.q.consumers.c { type = file, path = {{JsonSerializer.Serialize(_folder["out"])}} }
            """;

    [Fact]
    public async Task Two_hosts_lose_no_line_and_mix_none()
    {
        await using var other = await HostProcess.StartAsync(Config);
        await using var host = await InProcessHost.StartAsync(_folder, Config);
        List<string> theirs = [.. Enumerable.Range(0, 1000).Select(i => $"theirs {i}")];
        List<string> ours = [];

        var publishing = Parallel.ForEachAsync(theirs, async (line, _) => await other.PublishAsync("q", line));
        while (!publishing.IsCompleted)
        {
            ours.Add($"ours {ours.Count} {new string('x', 2000)}");
            await host.ProcessAsync(new Message(ours[^1]));
        }
        await publishing;
        await other.WaitForStatusAsync("q", status => status.Number("completed") == theirs.Count);

        Assert.Equal(theirs.Concat(ours).Order(), File.ReadLines(_folder["out"]).Order());
    }

    [Fact]
    public async Task On_Linux_a_process_that_freezes_in_its_turn_does_not_stop_the_others()
    {
        if (!OperatingSystem.IsLinux())
            return;
        await using var host = await HostProcess.StartAsync(Config);
        using (var frozen = new FileStream(_folder["out"], FileMode.Create, FileAccess.Write, FileShare.ReadWrite))
        {
            frozen.Lock(position: 0, length: long.MaxValue);
            await host.PublishAsync("q", "line");
            await host.WaitForStatusAsync("q", status => status.Number("completed") == 1);
        }

        Assert.Equal("line\n", File.ReadAllText(_folder["out"]));
    }

    public void Dispose() => _folder.Dispose();
}
