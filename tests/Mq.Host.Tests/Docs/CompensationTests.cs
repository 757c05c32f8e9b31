using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Docs;

/// <summary>Runs the recipe for compensation as docs/waiting.md prints it.</summary>
public sealed class CompensationTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public async Task A_redrive_repeats_neither_the_step_that_was_undone_nor_its_compensation()
    {
        await using var host = await StartRecipeAsync();
        var queue = host.Queue;
        var id = await queue.PublishAsync("order");

        await WorkAsync(queue, "reserve");
        await queue.SignalAsync("payment", id, Signal.Reject("declined"));
        await WorkAsync(queue, "undo");
        Assert.Equal(1, (await queue.RedriveAsync([id])).Redriven);
        await queue.SignalAsync("payment", id, Signal.Reject("declined again"));
        Assert.Equal(1, (await queue.RedriveAsync([id])).Redriven);
        await queue.SignalAsync("payment", id, Signal.Approve());
        await WorkAsync(queue, "ship");

        var report = (await queue.GetMessageAsync(id))!;
        var successes = report.History.Where(entry => entry.Event == "succeeded");
        Assert.Equal(["reserve", "undo", "payment", "ship"], successes.Select(entry => entry.Consumer));
        Assert.Equal(MessageState.Completed, report.State);
    }

    [Fact]
    public async Task A_failure_after_the_payment_is_compensated_with_the_payments_reference()
    {
        await using var host = await StartRecipeAsync();
        var queue = host.Queue;
        var id = await queue.PublishAsync("order");
        await WorkAsync(queue, "reserve");
        await queue.SignalAsync("payment", id, Signal.Approve("charge-7"));

        var shipping = await TakeAsync(queue, "ship");
        await queue.Pull("ship").NackAsync([new Nack(shipping.Lease, "no such address", Permanent: true)]);

        Assert.Equal("charge-7", (await TakeAsync(queue, "undo")).Results["payment"]);
    }

    public void Dispose() => _folder.Dispose();

    private static async Task<PulledDelivery> TakeAsync(MessageQueue queue, string consumer) =>
        Assert.Single(await queue.Pull(consumer).DrainAsync(max: 1, MqProcess.Patience));

    private static async Task WorkAsync(MessageQueue queue, string consumer) =>
        await queue.Pull(consumer).AckAsync(await TakeAsync(queue, consumer));

    private async Task<InProcessHost> StartRecipeAsync()
    {
        var guide = await File.ReadAllTextAsync(Checkout.PathOf("docs/waiting.md"));
        var recipe = Regex.Match(guide, "## Compensation.*?```hocon\n(.*?)```", RegexOptions.Singleline);
        return await InProcessHost.StartAsync(_folder, recipe.Groups[1].Value);
    }
}
