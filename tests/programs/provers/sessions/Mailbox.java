class Mailbox {
    public static void main(String[] args) {
        com.dumbster.smtp.SimpleSmtpServer.start(2525);
        System.out.println("READY 2525");
    }
}
