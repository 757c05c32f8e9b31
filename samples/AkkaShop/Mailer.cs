using Akka.Actor;
using Akka.Event;
using Mq;

namespace AkkaShop;

/// <summary>A consumer that is an actor. It is sent each delivery, and answers with a status.</summary>
internal sealed class Mailer : ReceiveActor
{
    private readonly ILoggingAdapter _log = Context.GetLogger();

    public Mailer() => Receive<Delivery>(SendReceipt);

    private void SendReceipt(Delivery delivery)
    {
        var order = delivery.Message.Read<Order>();
        _log.Info("Mail to {0}: {1}", order.Email, delivery.Results["charge"]);
        Sender.Tell(new Status.Success("sent"));
    }
}
