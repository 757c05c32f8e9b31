namespace Mq.Host.Tests.Client;

internal static class Refusals
{
    /// <summary>Asserts that the call is refused with that error, and returns the error's message.</summary>
    public static async Task<string> AssertRefusedAsync(MqError expected, Task call)
    {
        var refusal = await Assert.ThrowsAsync<MqException>(() => call.WaitAsync(MqProcess.Patience));
        Assert.True(refusal.Error == expected, $"Expected {expected}, but got {refusal.Error}: {refusal.Message}");
        return refusal.Message;
    }
}
