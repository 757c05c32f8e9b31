using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Docs;

/// <summary>Runs the recipe for compensation as docs/waiting.md prints it.</summary>
public sealed class CompensationTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public async Task A_redrive_repeats_neither_the_step_that_was_undone_nor_its_compensation()
    {
        var guide = await File.ReadAllTextAsync(Checkout.PathOf("docs/waiting.md"));
        var recipe = Regex.Match(guide, "## Compensation.*?```hocon\n(.*?)```", RegexOptions.Singleline);
        await using var host = await InProcessHost.StartAsync(_folder, recipe.Groups[1].Value);
        var queue = host.Queue;
        var id = await queue.PublishAsync("order");

        await WorkAsync("reserve");
        await queue.SignalAsync("payment", id, Signal.Reject("declined"));
        await WorkAsync("release");
        Assert.Equal(1, (await queue.RedriveAsync([id])).Redriven);
        await queue.SignalAsync("payment", id, Signal.Reject("declined again"));
        Assert.Equal(1, (await queue.RedriveAsync([id])).Redriven);
        await queue.SignalAsync("payment", id, Signal.Approve());
        await WorkAsync("ship");

        var report = (await queue.GetMessageAsync(id))!;
        var successes = report.History.Where(entry => entry.Event == "succeeded");
        Assert.Equal(["reserve", "release", "payment", "ship"], successes.Select(entry => entry.Consumer));
        Assert.Equal(MessageState.Completed, report.State);

        async Task WorkAsync(string consumer)
        {
            var worker = queue.Pull(consumer);
            await worker.AckAsync(Assert.Single(await worker.DrainAsync(max: 1, MqProcess.Patience)));
        }
    }

    public void Dispose() => _folder.Dispose();
}
