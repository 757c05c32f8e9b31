using Mq.Testing;

namespace Mq.Host.Tests;

/// <summary>
/// Waits that count their own turns instead of the time, so that a starved or frozen test raises no false alarm.
/// </summary>
internal static class Patiently
{
    private static readonly int Turns = LongForm.Setting("MQ_KILLS") is null ? 12_000 : 120_000;

    public static Task UntilAsync(string what, Func<bool> condition) =>
        UntilAsync(what, () => Task.FromResult(condition()));

    public static async Task UntilAsync(string what, Func<Task<bool>> condition)
    {
        for (var turn = 0; !await condition(); turn++)
        {
            Assert.True(turn < Turns, $"Waited in vain until {what}.");
            await Task.Delay(15);
        }
    }
}
